cli_sources += files('command.c', 'file.c')
