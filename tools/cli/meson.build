cli_libraries = [dependency('threads')]
foreach name : ['sndfile', 'libmpg123', 'ogg', 'jansson', 'cairo']
  cli_libraries += dependency(name, required: get_option('tools'), include_type: 'system')
  if not cli_libraries[-1].found()
    subdir_done()
  endif
endforeach

cli_include = include_directories('.')
cli_library = static_library('unclip-cli',
  files(
    'arguments.c', 'batch.c', 'compare.c', 'comparison.c', 'comparison_picture.c', 'degrade.c', 'findings.c',
    'json.c', 'message.c', 'paths.c', 'restore.c', 'restore_file.c', 'safe_file.c', 'scan.c', 'spoil.c', 'survey.c',
    'survey_report.c', 'text.c', 'tuning.c', 'wav_stream.c',
    'audio/carry.c', 'audio/format.c', 'audio/metadata.c', 'audio/mp3_reader.c', 'audio/ogg_pages.c',
    'audio/sink.c', 'audio/sndfile_lock.c', 'audio/sndfile_reader.c', 'audio/sndfile_writer.c',
    'audio/source.c', 'audio/tags.c', 'audio/wav_reader.c', 'audio/wav_writer.c',
    'learn/atom_picture.c', 'learn/examples.c', 'learn/gather.c', 'learn/inspect.c', 'learn/learn.c',
    'learn/lesson.c', 'learn/pool.c',
    'bench.c', '../bench/workload.c',
    'picture/envelope.c', 'picture/plot.c'),
  dependencies: [core_dep, cli_libraries])

# ctl speaks the daemon's protocol, which needs liblo.
ctl_dep = []
if is_variable('wire_dep')
  subdir('ctl')
endif

cli_main = files('main.c')
cli_dep = declare_dependency(
  link_with: cli_library, include_directories: cli_include,
  compile_args: '-DUNCLIP_HAVE_CTL=@0@'.format(is_variable('wire_dep').to_int()),
  dependencies: [core_dep, cli_libraries, ctl_dep])
