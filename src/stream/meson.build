core_sources += files('limiter.c', 'output.c', 'repair.c', 'stream.c')
