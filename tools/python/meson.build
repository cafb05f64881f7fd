python_dir = get_option('pythondir')
if python_dir == ''
  python = find_program('python3', required: get_option('python'))
  if not python.found()
    subdir_done()
  endif
  # The folder under the prefix that this Python searches, if there is one.
  searched = run_command(python, '-c',
    'import site; print(*site.getsitepackages(), site.getusersitepackages(), sep="\\n")', check: true)
  foreach folder : searched.stdout().split('\n') + [get_option('prefix') / 'lib/python3/site-packages']
    if folder.startswith(get_option('prefix') / 'lib')
      python_dir = folder
      break
    endif
  endforeach
endif

install_subdir('unclip', install_dir: python_dir, exclude_directories: '__pycache__')
# So that the module finds its own library where the loader does not look.
install_symlink('libunclip.so.0', install_dir: python_dir / 'unclip',
  pointing_to: get_option('prefix') / get_option('libdir') / 'libunclip.so.0')
