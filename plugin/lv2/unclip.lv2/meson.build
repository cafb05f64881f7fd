bundle_dir = get_option('lv2dir') / 'unclip.lv2'
built_bundle = meson.current_build_dir()

bundle_files = [shared_module('unclip', '../plugin.c', dependencies: [lv2, plugin_dep], link_args: hide_libraries,
  install_dir: bundle_dir, kwargs: module)]
binaries = ['unclip.so']

window_libraries = [
  dependency('x11', required: features['window'], include_type: 'system'),
  dependency('cairo', required: features['window'], include_type: 'system')]
if window_libraries[0].found() and window_libraries[1].found()
  # It stays loaded, since cairo and fontconfig keep state that does not survive being unloaded.
  window = shared_module('window',
    '../window/controls.c', '../window/paint.c', '../window/picture.c', '../window/scope.c', '../window/window.c',
    dependencies: [lv2, plugin_dep, window_libraries], link_args: [hide_libraries, '-Wl,-z,nodelete'],
    install_dir: bundle_dir, kwargs: module)
  bundle_files += window
  binaries += 'window.so'
endif

foreach file, arguments : {'manifest.ttl': ['manifest', binaries], 'unclip.ttl': ['plugins']}
  bundle_files += custom_target(output: file, command: [describe, arguments], capture: true,
    install: true, install_dir: bundle_dir)
endforeach
