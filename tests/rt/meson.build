if not is_variable('daemon_dep')
  subdir_done()
endif

rt_test_needs = [daemon_dep, test_dep]
sanitized_heap = get_option('b_sanitize').contains('address') or get_option('b_sanitize').contains('thread')

test('pipeline',
  executable('test-pipeline', 'test_pipeline.c', 'heap_watch.c', dependencies: rt_test_needs,
    c_args: sanitized_heap ? '-DSANITIZED_HEAP' : [], link_args: '-Wl,--wrap=unclip_repair_push',
    export_dynamic: true),
  suite: ['rt', 'threads'], timeout: 120)

foreach name, suites : {'ring': ['threads'], 'analyser': ['threads'], 'config': [], 'monitor': []}
  test(name, executable('test-' + name, 'test_@0@.c'.format(name), dependencies: rt_test_needs),
    suite: ['rt'] + suites, timeout: 120)
endforeach

executable('probe', 'probe.c', dependencies: [jack, libm])

# The fuzz targets. tools/fuzz builds them with libFuzzer; any other build replays their seeds as a test.
fuzz = meson.project_source_root() / 'tests/fuzz'
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')
fuzz_targets = {
  'osc': declare_dependency(),
  'config': declare_dependency(link_args: '-Wl,--wrap=unclip_dictionary_load'),
  'wav': declare_dependency(sources: '../../tools/cli/io/wav_stream.c', include_directories: '../../tools/cli'),
  'ucd': dependency('zlib', required: get_option('tests'), disabler: true)}
foreach name, needs : fuzz_targets
  target = executable('fuzz-' + name, fuzz / 'fuzz_@0@.c'.format(name), fuzzing ? [] : fuzz / 'replay.c',
    dependencies: [daemon_dep, needs], link_args: fuzzing ? '-fsanitize=fuzzer' : [])
  test('seeds-' + name, target, args: fuzz / 'seeds' / name, suite: 'fuzz', timeout: 120)
endforeach
