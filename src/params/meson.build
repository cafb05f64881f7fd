core_sources += files('damage_text.c', 'settings.c', 'settings_text.c')
