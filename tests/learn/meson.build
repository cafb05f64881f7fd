test('dense-files', executable('test-dense-files', 'test_dense_files.c',
  c_args: '-DDATA="@0@"'.format(meson.current_source_dir() / 'data'),
  dependencies: [test_dep, dependency('zlib')]), suite: 'learn')

if is_variable('cli_dep')
  test('sharing', executable('test-sharing', 'test_sharing.c', '../../tools/cli/learn/examples.c',
    '../../tools/cli/support/parallel.c', include_directories: cli_include,
    dependencies: [test_dep, dependency('threads'), dependency('glib-2.0', include_type: 'system')]), suite: ['learn', 'threads'])
endif
