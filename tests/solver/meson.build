data = '-DDATA="@0@"'.format(meson.current_source_dir() / 'data')
restoring = static_library('restoring', 'restoring.c', dependencies: test_dep)
foreach name : ['kernels', 'dictionary', 'vectors', 'repair']
  test(name, executable('test-' + name, 'test_@0@.c'.format(name),
    c_args: data, link_with: restoring, dependencies: [test_dep, dependency('zlib')]))
endforeach

# Sanitizers make system calls of their own.
if get_option('b_sanitize') == 'none'
  test('real-time', executable('test-real-time', 'test_real_time.c', dependencies: test_dep), timeout: 120)
endif
