planted_dep = declare_dependency(
  link_with: static_library('planted', 'planted.c', include_directories: stream_test_include, dependencies: test_dep),
  include_directories: stream_test_include, dependencies: test_dep)
foreach name : ['measurements', 'coding', 'planted_dictionary']
  test(name, executable('test-' + name, 'test_@0@.c'.format(name), dependencies: planted_dep), suite: 'sparse')
endforeach
test('refusals', executable('test-refusals', 'test_refusals.c', dependencies: planted_dep,
  link_args: ['-Wl,--wrap=malloc', '-Wl,--wrap=calloc', '-Wl,--wrap=aligned_alloc']), suite: 'sparse')
