core_sources += files(
  'bounds_source.c', 'box_buffer.c', 'candidate.c', 'clip_boxes.c', 'clip_decision.c', 'crest.c', 'curve.c',
  'detector.c', 'dropout.c', 'first_pass.c', 'level_tracker.c', 'pause.c', 'plateau.c', 'rail.c', 'saturation.c', 'waveform.c', 'tilt.c')
