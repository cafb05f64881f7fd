cli_sources += files('command.c', 'measure.c', 'picture.c')
