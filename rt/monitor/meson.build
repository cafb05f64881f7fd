daemon_sources += files('alarm.c', 'alarm_commands.c', 'analyser.c', 'capture.c', 'meters.c')
