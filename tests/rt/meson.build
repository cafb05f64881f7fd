if not is_variable('daemon_dep')
  subdir_done()
endif

rt_test_needs = [daemon_dep, test_dep, declare_dependency(include_directories: '.')]
sanitized_heap = get_option('b_sanitize').contains('address') or get_option('b_sanitize').contains('thread')

test('pipeline',
  executable('test-pipeline', 'test_pipeline.c', 'heap_watch.c', dependencies: rt_test_needs,
    c_args: sanitized_heap ? '-DSANITIZED_HEAP' : [], link_args: '-Wl,--wrap=unclip_repair_push',
    export_dynamic: true),
  suite: ['rt', 'threads'], timeout: 120)

test('ring', executable('test-ring', 'test_ring.c', dependencies: rt_test_needs), suite: ['rt', 'threads'], timeout: 120)

executable('probe', 'probe.c', dependencies: [jack, libm])

subdir('config')
subdir('monitor')
subdir('source')
if import('fs').exists('remote/meson.build')
  subdir('remote')
endif
