detect_test_support = static_library('detect-test-support', 'feed.c', 'programme.c', dependencies: test_dep)

foreach name : ['clipping', 'following', 'harmless', 'threshold']
  test('detect-' + name,
    executable('test-detect-' + name, 'test_@0@.c'.format(name),
      include_directories: '../stream', link_with: detect_test_support, dependencies: test_dep),
    suite: 'detect', timeout: 300)
endforeach
