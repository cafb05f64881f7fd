rt_include = include_directories('.')

subdir('common')
if not is_variable('wire_dep')
  subdir_done()
endif
subdir('history')

jack = dependency('jack', required: get_option('jack'))
daemon_needs = [core_dep, wire_dep, history_dep, jack, dependency('threads'),
                dependency('sndfile', required: get_option('jack'))]
foreach need : daemon_needs
  if not need.found()
    subdir_done()
  endif
endforeach

daemon_sources = files('common/log.c', 'service.c')
daemon_arguments = []
foreach part : ['audio', 'config', 'backend', 'source', 'monitor', 'station', 'remote']
  subdir(part)
endforeach

daemon = static_library('unclip-daemon', daemon_sources, c_args: daemon_arguments, dependencies: daemon_needs)
daemon_dep = declare_dependency(link_with: daemon, compile_args: daemon_arguments, dependencies: daemon_needs)
daemon_main = files('main.c')

play_record = executable('play-record', 'player/play_record.c', dependencies: [jack, dependency('sndfile')])

configure_file(input: 'share/unclipd@.service.in', output: 'unclipd@.service',
  configuration: {'BINDIR': get_option('prefix') / get_option('bindir')}, install_dir: 'lib/systemd/system')
install_data('share/example.ini', 'share/unclip.pd')
if daemon_has_http
  install_subdir('share/prometheus', install_dir: get_option('datadir') / 'unclip')
endif
