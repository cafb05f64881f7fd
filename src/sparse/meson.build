core_parts += static_library('unclip-sparse',
  'coding.c', 'dense.c', 'learning.c', 'linear.c', 'measurement.c', 'separable.c', kwargs: tuned)
