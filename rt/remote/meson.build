daemon_sources += files('listeners.c', 'osc_commands.c', 'osc_server.c', 'subscribers.c')

http_needs = [dependency('libmicrohttpd', required: get_option('http')),
              dependency('jansson', required: get_option('http'))]
daemon_has_http = http_needs[0].found() and http_needs[1].found()
if daemon_has_http
  page = import('fs').read('page.html').strip()
  configure_file(input: 'page_lines.h.in', output: 'page_lines.h',
    configuration: {'LINES': page.replace('\\', '\\\\').replace('"', '\\"').replace('?', '\\?').replace('\n', '",\n"')})
  daemon_sources += files('http_server.c', 'metrics.c', 'status_json.c')
  daemon_needs += http_needs
  daemon_arguments += '-DHAVE_HTTP'
endif
