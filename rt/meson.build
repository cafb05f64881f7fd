jack = dependency('jack', required: get_option('jack'))
daemon_sndfile = dependency('sndfile', required: get_option('jack'))
if jack.found() and daemon_sndfile.found()
  play_record = executable('play-record', 'player/play_record.c', dependencies: [jack, daemon_sndfile])
endif
