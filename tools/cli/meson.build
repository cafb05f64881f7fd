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
    'support/arguments.c', 'support/batch.c', 'compare/command.c', 'compare/measure.c', 'compare/picture.c', 'degrade/command.c', 'support/clip_stats.c',
    'support/json.c', 'support/message.c', 'io/paths.c', 'restore/command.c', 'restore/file.c', 'io/safe_file.c', 'scan/command.c', 'degrade/apply.c', 'scan/analyse.c',
    'scan/report.c', 'support/text.c', 'support/tuning.c', 'io/wav_stream.c',
    'io/tag_plan.c', 'io/format.c', 'io/metadata.c', 'io/mp3_reader.c', 'io/ogg_pages.c',
    'io/sink.c', 'io/sndfile_lock.c', 'io/sndfile_reader.c', 'io/sndfile_writer.c',
    'io/source.c', 'io/tags.c', 'io/wav_reader.c', 'io/wav_writer.c',
    'dictionary/atom_picture.c', 'learn/examples.c', 'learn/read.c', 'dictionary/command.c', 'learn/command.c',
    'learn/run.c', 'learn/pool.c',
    'bench/command.c', '../bench/workload.c',
    'support/envelope.c', 'support/plot.c'),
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
