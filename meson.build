project('unclip', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-DUNCLIP_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-ffp-contract=off', '-fno-math-errno',
    '-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wundef',
    '-Wvla', '-Wwrite-strings', '-Wcast-qual', '-Wpointer-arith', '-Wimplicit-fallthrough'),
  language: 'c')

subdir('src')
subdir('rt')
subdir('tools/cli')
subdir('plugin')

# The commands are declared here so that they land at the top of the build folder.
if is_variable('daemon_main')
  unclipd = executable('unclipd', daemon_main, dependencies: daemon_dep, install: true)
endif
if is_variable('cli_main')
  unclip = executable('unclip', cli_main, dependencies: cli_dep, install: true)
endif

if dependency('cmocka', required: get_option('tests')).found()
  subdir('tests')
endif
