bundle_dir = get_option('lv2dir') / 'unclip.lv2'
built_bundle = meson.current_build_dir()

bundle_files = [shared_module('unclip', plugin_sources,
  name_prefix: '', name_suffix: 'so', dependencies: [lv2, core_dep], include_directories: plugin_include,
  gnu_symbol_visibility: 'hidden',
  link_args: cc.get_supported_link_arguments('-Wl,--exclude-libs,ALL'),
  install: true, install_dir: bundle_dir)]

foreach file, arguments : {'manifest.ttl': ['manifest', 'unclip.so'], 'unclip.ttl': ['plugins']}
  bundle_files += custom_target(output: file, command: [describe, arguments], capture: true,
    install: true, install_dir: bundle_dir)
endforeach
