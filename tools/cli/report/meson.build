report_dep = declare_dependency(dependencies: history_dep,
  link_with: static_library('unclip-report', 'command.c', 'print.c', 'times.c',
    include_directories: cli_include, link_with: cli_library, dependencies: history_dep))
