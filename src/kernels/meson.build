core_sources += files('choose.c', 'fft.c', 'plain.c')

# Tracking the scope of each tile would keep it out of registers, and the build would take minutes.
sanitized = get_option('b_sanitize').contains('address') ? ['-fno-sanitize-address-use-after-scope'] : []

foreach name, flags : import('keyval').load(files('levels.txt')[0])
  if name.split('.')[0] == host_machine.cpu_family()
    level = name.split('.')[1]
    core_parts += static_library('unclip-' + level, level + '.c',
      c_args: [flags.split(), '-fno-trapping-math', sanitized], kwargs: tuned)
  endif
endforeach
