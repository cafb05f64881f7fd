lilv = dependency('lilv-0', required: lv2.found() and get_option('tests').enabled(), include_type: 'system')
if not lv2.found() or not lilv.found()
  subdir_done()
endif

host_dep = declare_dependency(dependencies: [lilv, test_dep], include_directories: stream_test_include,
  link_with: static_library('host', 'host.c', dependencies: lilv,
    c_args: '-DBUNDLE_PATH="@0@"'.format(built_bundle)))

test('plugin', executable('test-plugin', 'test_plugin.c', dependencies: host_dep),
  suite: 'plugin', depends: bundle_files, timeout: 300)
test('plugin-messages',
  executable('test-messages', 'test_messages.c', dependencies: host_dep, include_directories: plugin_include),
  suite: 'plugin', depends: bundle_files)
benchmark('plugin-blocks', executable('benchmark-blocks', 'benchmark.c', dependencies: host_dep),
  depends: bundle_files, timeout: 600, verbose: true)
