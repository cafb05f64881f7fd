core_sources += files(
  'boxes.c', 'ceiling.c', 'crest.c', 'curve.c', 'detector.c', 'history.c', 'plateau.c', 'ridge.c',
  'saturation.c', 'suspect.c', 'tilt.c')
