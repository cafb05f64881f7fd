cli_sources += files('format.c', 'metadata.c', 'mp3_reader.c', 'ogg_pages.c', 'paths.c', 'sink.c',
  'sndfile_lock.c', 'sndfile_reader.c', 'sndfile_writer.c', 'source.c', 'tag_plan.c', 'tags.c', 'wav_reader.c',
  'wav_stream.c', 'wav_writer.c')
