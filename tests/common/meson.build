if is_variable('common_dep')
  test('helpers', executable('test-helpers', 'test_helpers.c', dependencies: [test_dep, common_dep]), suite: 'common')
  test('log', executable('test-log', 'test_log.c', '../../rt/common/log.c', dependencies: [test_dep, common_dep]),
    suite: ['common', 'threads'], timeout: 120)
endif
