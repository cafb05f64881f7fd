if not is_variable('daemon_dep')
  subdir_done()
endif

media_sources = files('../../tools/cli/support/message.c', '../../tools/cli/support/text.c')
foreach name : ['byte_input', 'chunks', 'format', 'id3', 'metadata', 'mp4_tags', 'ogg_pages', 'pcm_header',
  'pcm_reader', 'source', 'tag_plan', 'tags']
  media_sources += files('../../tools/cli/io/@0@.c'.format(name))
endforeach
media_libraries = []
foreach name : ['sndfile', 'ogg', 'lame']
  media_libraries += dependency(name, required: get_option('tests'), disabler: true, include_type: 'system')
endforeach

# The fuzz targets. tools/fuzz builds them with libFuzzer; any other build replays their seeds as a test.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')
fuzz_targets = {
  'osc': declare_dependency(),
  'config': declare_dependency(link_args: '-Wl,--wrap=unclip_dictionary_load'),
  'media': declare_dependency(sources: media_sources, dependencies: media_libraries,
    include_directories: '../../tools/cli'),
  'ucd': dependency('zlib', required: get_option('tests'), disabler: true)}
foreach name, needs : fuzz_targets
  target = executable('fuzz-' + name, 'fuzz_@0@.c'.format(name), fuzzing ? [] : 'replay.c',
    include_directories: '../rt', dependencies: [daemon_dep, needs], link_args: fuzzing ? '-fsanitize=fuzzer' : [])
  test('seeds-' + name, target, args: meson.current_source_dir() / 'seeds' / name, suite: 'fuzz', timeout: 120)
endforeach
