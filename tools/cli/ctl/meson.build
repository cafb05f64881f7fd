ctl_dep = declare_dependency(
  sources: files('client.c', 'ctl.c', 'watch.c'), include_directories: '.', dependencies: [core_dep, wire_dep])
