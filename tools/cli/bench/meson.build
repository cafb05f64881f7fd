cli_sources += files('command.c', '../../bench/workload.c')
