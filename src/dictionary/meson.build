embed = executable('embed', 'presets/embed.c', native: true, override_options: ['b_sanitize=none'])
foreach preset : ['live', 'broadcast', 'studio', 'archive', 'economy', 'dct']
  core_sources += custom_target(input: 'presets' / preset + '.ucd', output: preset + '.inc',
    command: [embed, '@INPUT@'], capture: true)
endforeach

core_sources += files('load.c', 'model.c', 'ucd.c', 'presets/presets.c')
core_parts += static_library('unclip-dictionary', 'dense_file.c', 'norm.c', 'ucd_header.c', 'windows.c',
  c_args: '-fno-trapping-math', kwargs: tuned)
