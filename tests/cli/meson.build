if not is_variable('cli_dep')
  subdir_done()
endif

executable('stream-filter', 'stream_filter.c', dependencies: core_dep)

test('pcm-header', executable('test-pcm-header', 'test_pcm_header.c', dependencies: [test_dep, cli_dep]),
  suite: 'cli')
test('output-files',
  executable('test-output-files', 'test_output_files.c', '../../tools/cli/io/wav_writer.c',
    c_args: '-DLARGEST_RIFF=100000', link_args: '-Wl,--wrap=open64', dependencies: [test_dep, cli_dep]),
  suite: 'cli')
