# The public header alone, so that a parent project does not get the private ones on its include path.
public_header = configure_file(input: '../unclip.h', output: 'unclip.h', copy: true)
public_include = include_directories('.')
