daemon_sources += files('feed.c', 'state_file.c', 'station.c', 'supervisor.c', 'systemd.c')
