cli_sources += files('atom_picture.c', 'command.c')
