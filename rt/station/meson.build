daemon_sources += files('state_file.c', 'station.c', 'supervisor.c', 'systemd.c')
