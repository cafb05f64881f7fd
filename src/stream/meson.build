core_sources += files('declipper.c', 'limiter.c', 'output.c', 'repair.c', 'stream.c')
