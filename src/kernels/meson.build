core_sources += files('choose.c', 'fft.c', 'plain.c')

levels = {
  'x86_64': {'sse2': [], 'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mavx512dq', '-mfma']},
  'aarch64': {'neon': []},
}
foreach level, flags : levels.get(host_machine.cpu_family(), {})
  core_parts += static_library('unclip-' + level, level + '.c', c_args: [flags, '-fno-trapping-math'], kwargs: tuned)
endforeach
