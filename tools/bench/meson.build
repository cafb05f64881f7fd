# FFTW and OpenBLAS are yardsticks, and nothing that is installed links them.
peers = []
peer_arguments = []
foreach name, macro : {'fftw3f': 'HAVE_FFTW', 'openblas': 'HAVE_OPENBLAS'}
  peers += dependency(name, required: false, include_type: 'system')
  peer_arguments += peers[-1].found() ? ['-D' + macro] : []
endforeach

executable('timings', 'daemon.c', 'dense.c', 'main.c', 'race.c', 'streams.c', 'transforms.c', 'workload.c',
  c_args: peer_arguments, dependencies: [daemon_dep, peers], build_by_default: false)
