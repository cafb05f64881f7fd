foreach name, suites : {'analyser': ['threads'], 'monitor': []}
  test(name, executable('test-' + name, 'test_@0@.c'.format(name), dependencies: rt_test_needs),
    suite: ['rt'] + suites, timeout: 120)
endforeach
