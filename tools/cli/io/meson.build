cli_sources += files('byte_input.c', 'chunks.c', 'flac_reader.c', 'format.c', 'id3.c', 'metadata.c', 'mp4_tags.c',
  'ogg_pages.c', 'paths.c', 'pcm_header.c', 'pcm_reader.c', 'sink.c', 'sndfile_lock.c', 'sndfile_reader.c',
  'sndfile_writer.c', 'source.c', 'spool.c', 'tag_plan.c', 'tags.c', 'wav_writer.c')

# Only FFmpeg's headers are needed here: its libraries are loaded when a file needs them.
ffmpeg_headers = []
foreach name, version : {'libavformat': '59.27', 'libavcodec': '59.37', 'libswresample': '4.7'}
  found = dependency(name, version: '>= ' + version, required: get_option('ffmpeg'), include_type: 'system')
  ffmpeg_headers += found.found() ? [found.partial_dependency(compile_args: true)] : []
endforeach
if ffmpeg_headers.length() == 3
  cli_libraries += [ffmpeg_headers, dependency('dl')]
  cli_sources += files('ffmpeg.c', 'ffmpeg_inspect.c', 'ffmpeg_reader.c', 'ffmpeg_writer.c', 'remux.c')
else
  cli_sources += files('ffmpeg_absent.c')
endif
