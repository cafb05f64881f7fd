daemon_sources += files('config.c', 'feed_config.c', 'ini_file.c', 'key_values.c', 'keys.c', 'options.c',
  'sections.c', 'tuning_text.c')
