data = '-DDATA="@0@"'.format(meson.current_source_dir() / 'data')
restoring = static_library('restoring', 'restoring.c', dependencies: test_dep)
foreach name : ['kernels', 'dictionary', 'vectors', 'repair']
  test(name, executable('test-' + name, 'test_@0@.c'.format(name),
    c_args: data, link_with: restoring, dependencies: [test_dep, dependency('zlib')]))
endforeach
