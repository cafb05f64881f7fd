# OSC packets and addresses, which `unclip ctl` shares with the daemon.
liblo = dependency('liblo', required: get_option('jack').enabled() or get_option('tools').enabled())
if not liblo.found()
  subdir_done()
endif
wire = static_library('unclip-wire', 'text.c', 'address.c', 'osc_packet.c',
  include_directories: rt_include, dependencies: liblo)
wire_dep = declare_dependency(link_with: wire, include_directories: rt_include, dependencies: liblo)
