daemon_sources += history_writer + files('alarm.c', 'alarm_commands.c', 'analyser.c', 'capture.c', 'capture_files.c',
  'detection_log.c', 'episodes.c', 'feed_monitor.c', 'loudness.c', 'meters.c', 'recorder.c', 'severity.c',
  'silence.c', 'station_monitor.c', 'symptoms.c', 'waveform.c')
