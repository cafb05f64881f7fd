core_sources += files(
  'boxes.c', 'ceiling.c', 'crest.c', 'curve.c', 'detector.c', 'history.c', 'plateau.c', 'saturation.c', 'tilt.c')
