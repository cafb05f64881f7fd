daemon_sources += files('channel_group.c', 'load_probe.c', 'pipeline.c', 'worker.c')
