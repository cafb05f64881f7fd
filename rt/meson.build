rt_include = include_directories('.')

# OSC packets and addresses, which `unclip ctl` shares with the daemon.
liblo = dependency('liblo', required: get_option('jack').enabled() or get_option('tools').enabled())
if not liblo.found()
  subdir_done()
endif
wire = static_library('unclip-wire', 'common/text.c', 'common/address.c', 'common/osc_packet.c',
  include_directories: rt_include, dependencies: liblo)
wire_dep = declare_dependency(link_with: wire, include_directories: rt_include, dependencies: liblo)

jack = dependency('jack', required: get_option('jack'))
daemon_needs = [core_dep, wire_dep, jack, dependency('threads')]
foreach name : ['inih', 'libebur128', 'sndfile']
  daemon_needs += dependency(name, required: get_option('jack'))
endforeach
foreach need : daemon_needs
  if not need.found()
    subdir_done()
  endif
endforeach

daemon_sources = files(
  'audio/channel_group.c', 'audio/pipeline.c', 'audio/load_probe.c', 'audio/worker.c',
  'common/log.c',
  'config/config.c', 'config/ini_file.c', 'config/key_values.c', 'config/keys.c', 'config/options.c',
  'config/sections.c', 'config/tuning_text.c',
  'remote/osc_commands.c', 'remote/osc_server.c', 'remote/subscribers.c',
  'backend/jack.c', 'backend/routing.c',
  'monitor/alarm.c', 'monitor/alarm_commands.c', 'monitor/analyser.c', 'monitor/capture.c', 'monitor/meters.c',
  'station/supervisor.c', 'station/feed.c', 'station/state_file.c', 'station/station.c', 'station/systemd.c',
  'service.c')
daemon_arguments = []

# Only Debian's inih lets a program choose the longest line; elsewhere it is 200 bytes.
if cc.has_header_symbol('ini.h', 'ini_max_line', dependencies: dependency('inih'))
  daemon_arguments += '-DHAVE_INI_MAX_LINE'
endif

http_needs = [dependency('libmicrohttpd', required: get_option('http')),
              dependency('jansson', required: get_option('http'))]
daemon_has_http = http_needs[0].found() and http_needs[1].found()
if daemon_has_http
  page = import('fs').read('remote/page.html').strip()
  configure_file(input: 'remote/page_lines.h.in', output: 'page_lines.h',
    configuration: {'LINES': page.replace('\\', '\\\\').replace('"', '\\"').replace('?', '\\?').replace('\n', '",\n"')})
  daemon_sources += files('remote/http_server.c', 'remote/metrics.c', 'remote/status_json.c')
  daemon_needs += http_needs
  daemon_arguments += '-DHAVE_HTTP'
endif

daemon = static_library('unclip-daemon', daemon_sources, c_args: daemon_arguments, dependencies: daemon_needs)
daemon_dep = declare_dependency(link_with: daemon, compile_args: daemon_arguments, dependencies: daemon_needs)
daemon_main = files('main.c')

play_record = executable('play-record', 'player/play_record.c', dependencies: [jack, dependency('sndfile')])

configure_file(input: 'share/unclipd@.service.in', output: 'unclipd@.service',
  configuration: {'BINDIR': get_option('prefix') / get_option('bindir')}, install_dir: 'lib/systemd/system')
install_data('share/example.ini', 'share/unclip.pd')
if daemon_has_http
  install_data('share/prometheus/alerts.yml', 'share/prometheus/prometheus.yml', 'share/prometheus/targets.yml',
    install_dir: get_option('datadir') / 'unclip/prometheus')
endif
