core_sources += files('declipper.c', 'limiter.c', 'output.c', 'safety.c', 'stream.c', 'true_peak.c')
core_parts += static_library('unclip-fit', 'cut.c', 'fit.c', 'masking.c', 'repair.c',
  c_args: '-fno-trapping-math', kwargs: tuned)
