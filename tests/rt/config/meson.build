test('config', executable('test-config', 'test_config.c', dependencies: rt_test_needs), suite: 'rt', timeout: 120)
