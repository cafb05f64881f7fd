executable('listen', 'listen.c', dependencies: daemon_dep)
