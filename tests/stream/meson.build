stream_test_include = include_directories('.')

# A locale with a decimal comma, built from the sources in Debian's `locales`.
comma_locale = []
localedef = find_program('localedef', required: false)
if localedef.found() and import('fs').exists('/usr/share/i18n/locales/de_DE')
  comma_locale = custom_target(output: 'de_DE',
    command: [localedef, '-i', 'de_DE', '-f', 'ISO-8859-1', '@OUTPUT@'])
endif

test('settings', executable('test-settings', 'test_settings.c', dependencies: test_dep),
  suite: 'stream', depends: comma_locale, env: {'LOCPATH': meson.current_build_dir()})
foreach name : ['fit', 'output', 'stream']
  test(name, executable('test-' + name, 'test_' + name + '.c', dependencies: test_dep),
    suite: 'stream', timeout: 300)
endforeach

counted = []
foreach function : ['malloc', 'calloc', 'realloc', 'aligned_alloc']
  counted += '-Wl,--wrap=' + function
endforeach
test('creation', executable('test-creation', 'test_creation.c', dependencies: test_dep, link_args: counted),
  suite: 'stream', timeout: 300)
test('manual', executable('test-manual', 'test_manual.c', dependencies: test_dep,
  c_args: '-DPAGE_PATH="@0@"'.format(meson.project_source_root() / 'docs/parameters.md')),
  suite: 'stream')
