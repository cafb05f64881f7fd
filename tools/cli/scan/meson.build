cli_sources += files('analyse.c', 'command.c', 'report.c')
