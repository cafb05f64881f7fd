shared_module('unclip', 'plugin.c', dependencies: plugin_dep, link_args: hide_libraries,
  install_dir: get_option('ladspadir'), kwargs: module)

# PipeWire looks only in the system's folders, so the installed copy names the plugin by its path.
installed_plugin = get_option('prefix') / get_option('ladspadir') / 'unclip.so'
configure_file(input: 'unclipped-microphone.conf', output: '@PLAINNAME@', capture: true,
  command: ['sed', 's|plugin = "unclip"|plugin = "@0@"|'.format(installed_plugin), '@INPUT@'],
  install_dir: get_option('datadir') / 'unclip')
