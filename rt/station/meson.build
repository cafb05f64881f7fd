daemon_sources += files('changeover.c', 'feed_run.c', 'gate.c', 'state_file.c', 'station.c', 'stream_feed.c',
  'supervisor.c', 'systemd.c', 'wiring.c')
