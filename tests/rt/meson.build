if not is_variable('daemon_dep')
  subdir_done()
endif

rt_test_include = include_directories('.')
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
