cli_sources += files('command.c', 'examples.c', 'pool.c', 'read.c', 'run.c')
