core_sources += files(
  'bounds_source.c', 'box_buffer.c', 'candidate.c', 'clip_boxes.c', 'clip_decision.c', 'crest.c', 'curve.c',
  'detector.c', 'dropout.c', 'first_pass.c', 'level_tracker.c', 'pause.c', 'plateau.c', 'rail.c', 'saturation.c',
  'tilt.c', 'waveform.c')

core_parts += static_library('unclip-unfilter',
  'filter_proof.c', 'filter_search.c', 'filter_trial.c', 'inverse_filter.c', 'low_cut_survey.c', 'plateau_fit.c',
  'still_runs.c', 'unfilter.c', c_args: '-fno-trapping-math', kwargs: tuned)
