core_parts += static_library('unclip-sparse',
  'coding.c', 'dense.c', 'dense_file.c', 'learning.c', 'linear.c', 'measurement.c', 'norm.c', 'separable.c',
  '../solver/envelope.c',
  include_directories: core_include, override_options: tuned, gnu_symbol_visibility: 'hidden', pic: true)
