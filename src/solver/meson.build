embed = executable('embed', 'presets/embed.c', native: true, override_options: ['b_sanitize=none'])
preset_arrays = []
foreach preset : ['live', 'broadcast', 'studio', 'archive', 'dct']
  preset_arrays += custom_target(input: 'presets' / preset + '.ucd', output: preset + '.inc',
    command: [embed, '@INPUT@'], capture: true)
endforeach

core_sources += [preset_arrays, files('load.c', 'model.c', 'ucd.c', 'presets/presets.c',
  'kernels/choose.c', 'kernels/fft.c', 'kernels/plain.c')]

# -O3 lets the compiler vectorise the plain loops that run once a hop.
tuned = get_option('optimization') == '2' and get_option('b_sanitize') == 'none' ? ['optimization=3'] : []
core_parts += static_library('unclip-solver',
  'backward.c', 'batch_pass.c', 'batch_solver.c', 'guide.c', 'kinship.c', 'light.c', 'pass.c', 'past.c', 'recipe.c',
  'repair.c', 'solver.c', 'track.c', 'weigher.c', 'windows.c',
  include_directories: core_include, c_args: '-fno-trapping-math', override_options: tuned,
  gnu_symbol_visibility: 'hidden', pic: true)

levels = {
  'x86_64': {'sse2': [], 'avx2': ['-mavx2', '-mfma'], 'avx512': ['-mavx512f', '-mavx512dq', '-mfma']},
  'aarch64': {'neon': []},
}
foreach level, flags : levels.get(host_machine.cpu_family(), {})
  core_parts += static_library('unclip-' + level, 'kernels' / level + '.c',
    include_directories: core_include, c_args: [flags, '-fno-trapping-math'], override_options: tuned,
    gnu_symbol_visibility: 'hidden', pic: true)
endforeach
