daemon_sources += files('listeners.c', 'feed_summary.c', 'osc_alias.c', 'osc_commands.c', 'osc_controls.c',
  'osc_server.c', 'subscribers.c')

http_needs = [dependency('libmicrohttpd', required: get_option('http')),
              dependency('jansson', required: get_option('http'))]
daemon_has_http = http_needs[0].found() and http_needs[1].found()
if daemon_has_http
  page_types = {'html': 'text/html', 'css': 'text/css', 'js': 'text/javascript'}
  page_rows = ''
  foreach name : ['index.html', 'style.css', 'main.js', 'dom.js', 'format.js', 'feeds.js', 'timeline.js',
                  'events.js', 'player.js']
    text = import('fs').read('page' / name)
    text = text.replace('\\', '\\\\').replace('"', '\\"').replace('?', '\\?').replace('\n', '\\n"\n"')
    type = page_types[name.split('.')[1]] + '; charset=utf-8'
    page_rows += '{"/' + name.replace('index.html', '') + '", "' + type + '",\n"' + text + '"},\n'
  endforeach
  configure_file(input: 'page_files.h.in', output: 'page_files.h', configuration: {'ROWS': page_rows})
  daemon_sources += files('http_disk.c', 'http_server.c', 'metrics.c', 'status_json.c')
  daemon_needs += http_needs
  daemon_arguments += '-DHAVE_HTTP'
endif
