plugin_include = include_directories('.')
plugin_dep = declare_dependency(dependencies: core_dep, include_directories: plugin_include,
  link_with: static_library('plugin', 'common/instance.c', 'common/ports.c', dependencies: core_dep,
    gnu_symbol_visibility: 'hidden', pic: true))

# Each binary shows a host its one entry point.
module = {'name_prefix': '', 'name_suffix': 'so', 'gnu_symbol_visibility': 'hidden', 'install': true}
hide_libraries = cc.get_supported_link_arguments('-Wl,--exclude-libs,ALL')

if lv2.found()
  describe = executable('describe', 'lv2/describe.c', dependencies: plugin_dep)
  # The bundle is built alone in a folder, so that LV2_PATH can point at build/plugin/lv2.
  subdir('lv2/unclip.lv2')
endif
if with_ladspa
  subdir('ladspa')
endif
