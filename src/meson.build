core_include = include_directories('.')
libm = cc.find_library('m', required: false)
core_sources = files('status.c')
core_parts = []

subdir('solver')
subdir('detect')
subdir('stream')

# unclip's own programs link this, and may use every header in this folder.
core = static_library('unclip-core', core_sources,
  include_directories: core_include, link_whole: core_parts, dependencies: libm,
  gnu_symbol_visibility: 'hidden', pic: true)
core_dep = declare_dependency(link_with: core, include_directories: core_include, dependencies: libm)
