plugin_sources = files('plugin.c', 'ports.c')
describe = executable('describe', 'describe.c', 'ports.c', dependencies: core_dep)

# The bundle is built alone in a folder, so that LV2_PATH can point at build/plugin/lv2.
subdir('lv2/unclip.lv2')
