core_include = include_directories('.')
libm = cc.find_library('m', required: false)
core_sources = files('base/status.c')
core_parts = []

# For the parts in which -O3 lets the compiler vectorise the plain loops that run once a hop.
tuned = {
  'override_options': get_option('optimization') == '2' and get_option('b_sanitize') == 'none' ? ['optimization=3'] : [],
  'include_directories': core_include, 'gnu_symbol_visibility': 'hidden', 'pic': true}

subdir('kernels')
subdir('params')
subdir('dictionary')
subdir('sparse')
subdir('detect')
subdir('solve')
subdir('stream')
subdir('include')

# A parent project links the library in, and installs none of it.
standalone = not meson.is_subproject()

# unclip's own programs link this, and may use every header in this folder.
core = static_library('unclip', core_sources,
  include_directories: core_include, link_whole: core_parts, dependencies: libm,
  gnu_symbol_visibility: 'hidden', pic: true, install: standalone)
core_dep = declare_dependency(link_with: core, include_directories: core_include, dependencies: libm)

unclip_dep = declare_dependency(link_with: core, include_directories: public_include, dependencies: libm)
meson.override_dependency('unclip', unclip_dep)

if standalone
  # The soname changes only if a program built against an earlier release would break.
  libunclip = shared_library('unclip', link_whole: core, dependencies: libm,
    version: meson.project_version(), soversion: '0', install: true)
  install_headers('unclip.h')
  import('pkgconfig').generate(name: 'unclip', description: 'Real-time audio declipper',
    libraries: ['-L${libdir}', '-lunclip'], libraries_private: libm, install_dir: get_option('libdir') / 'pkgconfig')
endif
