if is_variable('libunclip')
  test('old-program', executable('test-old-program', 'test_old_program.c', link_with: [libunclip, test_support],
    include_directories: ['../support', stream_test_include], dependencies: [cmocka, libm]), suite: 'release')
endif
