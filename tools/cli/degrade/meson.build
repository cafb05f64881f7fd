cli_sources += files('apply.c', 'command.c')
