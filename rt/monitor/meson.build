daemon_sources += files('alarm.c', 'alarm_commands.c', 'analyser.c', 'capture.c', 'feed_monitor.c', 'meters.c', 'silence.c',
  'station_monitor.c')
