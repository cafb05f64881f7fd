cli_sources += files('arguments.c', 'batch.c', 'clip_stats.c', 'envelope.c', 'first_pass.c', 'hop_cutter.c', 'json.c',
  'loudness.c', 'message.c', 'plot.c', 'signal_guard.c', 'text.c', 'tuning.c')
cli_libraries += common_dep
