cli_sources += files('arguments.c', 'batch.c', 'clip_stats.c', 'envelope.c', 'json.c', 'message.c', 'plot.c',
  'text.c', 'tuning.c')
