plugin_include = include_directories('.')
plugin_sources = files('lv2/plugin.c', 'common/ports.c')
describe = executable('describe', 'lv2/describe.c', 'common/ports.c', dependencies: core_dep)

# The bundle is built alone in a folder, so that LV2_PATH can point at build/plugin/lv2.
subdir('lv2/unclip.lv2')
