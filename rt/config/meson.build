daemon_sources += files('config.c', 'ini_file.c', 'key_values.c', 'keys.c', 'options.c', 'sections.c',
  'tuning_text.c')

# Only Debian's inih lets a program choose the longest line; elsewhere it is 200 bytes.
if cc.has_header_symbol('ini.h', 'ini_max_line', dependencies: dependency('inih'))
  daemon_arguments += '-DHAVE_INI_MAX_LINE'
endif
