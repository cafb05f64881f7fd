core_sources += files('damage.c', 'damage_text.c', 'settings.c', 'settings_text.c')
