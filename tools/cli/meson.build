cli_libraries = [dependency('threads')]
foreach name : ['glib-2.0', 'sndfile', 'libebur128', 'flac', 'lame', 'ogg', 'jansson', 'cairo']
  cli_libraries += dependency(name, required: get_option('tools'), include_type: 'system')
  if not cli_libraries[-1].found()
    subdir_done()
  endif
endforeach

cli_include = include_directories('.')
cli_sources = files('support/parallel.c')
foreach part : ['support', 'io', 'restore', 'scan', 'compare', 'degrade', 'learn', 'dictionary', 'bench']
  subdir(part)
endforeach
cli_library = static_library('unclip-cli', cli_sources, dependencies: [core_dep, cli_libraries])

# ctl speaks the daemon's protocol, which needs liblo.
ctl_dep = []
if is_variable('wire_dep')
  subdir('ctl')
endif
report_dep = []
if is_variable('history_dep')
  subdir('report')
endif

cli_main = files('main.c')
cli_dep = declare_dependency(
  link_with: cli_library, include_directories: cli_include,
  compile_args: ['-DUNCLIP_HAVE_CTL=@0@'.format(is_variable('wire_dep').to_int()),
    '-DUNCLIP_HAVE_REPORT=@0@'.format(is_variable('history_dep').to_int())],
  dependencies: [core_dep, cli_libraries, ctl_dep, report_dep])
