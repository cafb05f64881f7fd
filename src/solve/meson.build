core_parts += static_library('unclip-solve',
  'backward.c', 'estimate.c', 'fourier.c', 'pass.c', 'solver.c', 'spectrum_history.c', 'stereo_coherence.c',
  'tuned_constants.c', 'dense/dense.c', 'formula/formula.c',
  'learned/learned.c', 'learned/shrinkage_net.c', 'learned/window_net.c',
  c_args: '-fno-trapping-math', kwargs: tuned)
