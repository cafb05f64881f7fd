# What the command and the daemon share.
needed = get_option('jack').enabled() or get_option('tools').enabled()
glib = dependency('glib-2.0', version: '>= 2.58', required: needed, include_type: 'system')
if not glib.found()
  subdir_done()
endif
common_needs = [core_dep, glib, dependency('threads')]
common = static_library('unclip-common', 'child.c', 'failure.c', 'log_queue.c', 'options.c', 'safe_file.c',
  'text.c', 'thread.c', 'url.c', 'values.c',
  include_directories: rt_include, dependencies: common_needs)
common_dep = declare_dependency(link_with: common, include_directories: rt_include, dependencies: common_needs)

# OSC packets and addresses, for the daemon and `unclip ctl`.
liblo = dependency('liblo', required: needed)
if not liblo.found()
  subdir_done()
endif
wire = static_library('unclip-wire', 'address.c', 'osc_packet.c', dependencies: [common_dep, liblo])
wire_dep = declare_dependency(link_with: wire, dependencies: [common_dep, liblo])
