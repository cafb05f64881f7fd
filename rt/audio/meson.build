daemon_sources += files('budget.c', 'channel_group.c', 'load_probe.c', 'pipeline.c', 'worker.c')
