core_parts += static_library('unclip-solve',
  'backward.c', 'estimate.c', 'pass.c', 'spectrum_history.c', 'stereo_coherence.c', 'tuned_constants.c',
  'dense/batch_pass.c', 'dense/dense_solver.c', 'formula/formula.c',
  'learned/learned.c', 'learned/shrinkage_net.c', 'learned/window_net.c',
  c_args: '-fno-trapping-math', kwargs: tuned)
