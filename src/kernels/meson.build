core_sources += files('choose.c', 'fft.c', 'plain.c')

foreach name, flags : import('keyval').load(files('levels.txt')[0])
  if name.split('.')[0] == host_machine.cpu_family()
    level = name.split('.')[1]
    core_parts += static_library('unclip-' + level, level + '.c',
      c_args: [flags.split(), '-fno-trapping-math'], kwargs: tuned)
  endif
endforeach
