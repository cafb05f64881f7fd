cmocka = dependency('cmocka')
test_support = static_library('test-support', 'support/signals.c', dependencies: libm)
test_dep = declare_dependency(
  link_with: test_support, include_directories: 'support', dependencies: [cmocka, core_dep])

subdir('solver')
subdir('detect')
subdir('stream')
subdir('sparse')
subdir('damage')
subdir('rt')
subdir('cli')
subdir('plugin')
subdir('learn')
