# The reader, for the daemon and `unclip report`. Only the daemon has the writer.
history_needs = [dependency('sqlite3', version: '>= 3.36', required: needed, include_type: 'system'),
  dependency('jansson', required: needed, include_type: 'system')]
if not (history_needs[0].found() and history_needs[1].found() and is_variable('common_dep'))
  subdir_done()
endif
history_needs += common_dep
history_dep = declare_dependency(dependencies: history_needs,
  link_with: static_library('unclip-history', 'database.c', 'read.c', dependencies: history_needs))
history_writer = files('writer.c')
