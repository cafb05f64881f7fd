cli_sources += files('aligned_stream.c', 'command.c', 'file.c', 'leveller.c', 'plan.c', 'report.c', 'selection.c',
  'splice.c')
