cli_sources += files('command.c', 'examples.c', 'read.c', 'run.c', 'trial.c')
