ebur128 = dependency('libebur128', required: get_option('tests'))
foreach name, suites : {'analyser': ['threads'], 'history': ['threads'], 'monitor': []}
  test(name, executable('test-' + name, 'test_@0@.c'.format(name), dependencies: [rt_test_needs, ebur128]),
    suite: ['rt'] + suites, timeout: 120)
endforeach
