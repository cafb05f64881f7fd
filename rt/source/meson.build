daemon_sources += files('decoder.c', 'source.c')
