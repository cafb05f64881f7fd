bundle_dir = get_option('lv2dir') / 'unclip.lv2'
built_bundle = meson.current_build_dir()

bundle_files = [shared_module('unclip', '../plugin.c', dependencies: [lv2, plugin_dep], link_args: hide_libraries,
  install_dir: bundle_dir, kwargs: module)]
binaries = ['unclip.so']

foreach file, arguments : {'manifest.ttl': ['manifest', binaries], 'unclip.ttl': ['plugins']}
  bundle_files += custom_target(output: file, command: [describe, arguments], capture: true,
    install: true, install_dir: bundle_dir)
endforeach
