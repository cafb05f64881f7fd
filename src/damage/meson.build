core_sources += files('damage.c', 'damage_text.c', 'dropout.c', 'pause.c')
