cli_sources += files('analyse.c', 'command.c', 'report.c', 'silences.c', '../../../rt/monitor/silence.c')
