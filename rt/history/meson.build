history_needs = []
foreach name : ['sqlite3', 'jansson', 'glib-2.0']
  history_needs += dependency(name, required: get_option('jack').enabled() or get_option('tools').enabled(),
    include_type: 'system')
  if not history_needs[-1].found()
    subdir_done()
  endif
endforeach
history_dep = declare_dependency(include_directories: rt_include, dependencies: history_needs)
