core_sources += files('limiter.c', 'output.c', 'settings.c', 'settings_text.c', 'stream.c')
