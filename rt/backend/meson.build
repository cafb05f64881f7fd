daemon_sources += files('jack.c', 'routing.c')
