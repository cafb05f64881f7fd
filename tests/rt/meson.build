if not is_variable('daemon_dep')
  subdir_done()
endif

rt_test_needs = [daemon_dep, test_dep, declare_dependency(include_directories: '.')]
sanitized_heap = get_option('b_sanitize').contains('address') or get_option('b_sanitize').contains('thread')

test('pipeline',
  executable('test-pipeline', 'test_pipeline.c', 'heap_watch.c', dependencies: rt_test_needs,
    c_args: sanitized_heap ? '-DSANITIZED_HEAP' : [],
    link_args: '-Wl,--wrap=unclip_repair_push,--wrap=pthread_mutex_lock',
    export_dynamic: true),
  suite: ['rt', 'threads'], timeout: 120)

test('budget', executable('test-budget', 'test_budget.c', dependencies: rt_test_needs), suite: 'rt')
test('ring', executable('test-ring', 'test_ring.c', dependencies: rt_test_needs), suite: ['rt', 'threads'], timeout: 120)

executable('probe', 'probe.c', dependencies: [jack, libm])
executable('pilot', 'pilot.c', dependencies: [jack, libm])

faulty_calls = []
foreach name : ['malloc', 'calloc', 'realloc', 'mmap64', 'pthread_create', 'jack_port_register', 'fsync',
                'pipeline_process', 'jack_port_set_latency_range']
  faulty_calls += '-Wl,--wrap=' + name
endforeach
executable('unclipd-faulty', daemon_main, 'faults.c', dependencies: daemon_dep, link_args: faulty_calls)

subdir('config')
subdir('monitor')
subdir('source')
if import('fs').exists('remote/meson.build')
  subdir('remote')
endif
