project('unclip', 'c',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-DUNCLIP_BUILDING_SHARED',
  '-DUNCLIP_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-ffp-contract=off', '-fno-math-errno',
    '-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wundef',
    '-Wvla', '-Wwrite-strings', '-Wcast-qual', '-Wpointer-arith', '-Wimplicit-fallthrough'),
  language: 'c')
# The first error fails a test, and such a build compiles a good deal sooner.
if get_option('b_sanitize').contains('address')
  add_project_arguments('-fno-sanitize-recover=all', language: 'c')
endif

# As a subproject, only the library is built unless more is asked for.
features = {}
foreach name : ['jack', 'ladspa', 'lv2', 'python', 'tools', 'tests', 'window']
  features += {name: get_option(name).disable_auto_if(meson.is_subproject())}
endforeach

subdir('src')
# `unclip ctl` shares the daemon's OSC code.
if features['jack'].allowed() or features['tools'].allowed()
  subdir('rt')
endif
if features['tools'].allowed()
  subdir('tools/cli')
  subdir('tools/paper')
endif
lv2 = dependency('lv2', version: '>= 1.18', required: features['lv2'])
with_ladspa = cc.has_header('ladspa.h', required: features['ladspa'])
if lv2.found() or with_ladspa
  subdir('plugin')
endif

# The commands are declared here so that they land at the top of the build folder.
if is_variable('daemon_main')
  unclipd = executable('unclipd', daemon_main, dependencies: daemon_dep, install: true)
endif
if is_variable('cli_main')
  unclip = executable('unclip', cli_main, dependencies: cli_dep, install: true)
endif

if is_variable('unclip') and is_variable('unclipd')
  subdir('tools/bench')
endif

if standalone
  subdir('tools/packaging')
  if features['python'].allowed()
    subdir('tools/python')
  endif
endif

with_tests = dependency('cmocka', required: features['tests']).found()
if with_tests
  subdir('tests')
endif

summary({
  'unclip': is_variable('unclip'),
  'unclipd': is_variable('unclipd'),
  'LV2 plugins': lv2.found(),
  'LADSPA plugins': with_ladspa,
  'plugin window': is_variable('window'),
  'Python module': is_variable('python_dir'),
  'tests': with_tests,
}, bool_yn: true, section: 'Built beside the library')
