install_subdir('../../docs', install_dir: get_option('datadir') / 'doc/unclip', strip_directory: true)

# [page, program, the words before --help, what the page is about]
man_pages = []
completed = []
if is_variable('unclip')
  completed += 'unclip'
  man_pages += [
    ['unclip', unclip, [], 'repair and measure clipped audio'],
    ['unclip-restore', unclip, 'restore', 'repair clipped audio in files or a pipe'],
    ['unclip-scan', unclip, 'scan', 'report where and how badly files are clipped'],
    ['unclip-degrade', unclip, 'degrade', 'clip clean audio to test a repair'],
    ['unclip-compare', unclip, 'compare', 'measure how close audio is to the clean original'],
    ['unclip-learn', unclip, 'learn', 'learn a dictionary from clean or damaged audio'],
    ['unclip-dictionary', unclip, 'dictionary', 'show the facts and atoms of a dictionary'],
    ['unclip-bench', unclip, 'bench', 'tell how many channels this machine repairs in real time'],
    ['unclip-ctl', unclip, 'ctl', 'control and watch a running unclipd'],
    ['unclip-report', unclip, 'report', 'print what happened to the feeds of unclipd'],
  ]
endif
if is_variable('unclipd')
  completed += 'unclipd'
  man_pages += [['unclipd', unclipd, [], 'repair clipped audio in a JACK graph']]
endif

foreach command : completed
  install_data('completion.bash', rename: command,
    install_dir: get_option('datadir') / 'bash-completion/completions')
endforeach

# The pages are made from --help, so they always tell of the programs that were built.
awk = find_program('awk', required: false)
if not awk.found() or not meson.can_run_host_binaries()
  subdir_done()
endif
page_names = []
foreach page : man_pages
  page_names += page[0]
endforeach
foreach page : man_pages
  help = custom_target(output: page[0] + '.help', command: [page[1], page[2], '--help'], capture: true)
  custom_target(input: help, output: page[0] + '.1', capture: true,
    command: [awk, '-v', 'page=' + page[0], '-v', 'about=' + page[3], '-v', 'pages=' + ' '.join(page_names),
      '-v', 'version=' + meson.project_version(),
      '-v', 'manual=' + get_option('prefix') / get_option('datadir') / 'doc/unclip',
      '-f', files('man-page.awk'), '@INPUT@'],
    install: true, install_dir: get_option('mandir') / 'man1')
endforeach
