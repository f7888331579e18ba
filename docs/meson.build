# The man pages are two pages of the manual, so that each fact is written once.
lowdown = find_program('lowdown', required: false)
if not lowdown.found()
  warning('without lowdown there are no man pages')
  subdir_done()
endif

foreach page : [
  ['1', 'commands.md', 'a cache that is a directory', '**ebbfs**(7), **mount.fuse3**(8)'],
  ['7', 'settings.md', 'settings, limits and control xattrs', '**ebbfs**(1), **setfattr**(1)'],
]
  custom_target(
    input: page[1],
    output: 'ebbfs.' + page[0],
    command: [find_program('../scripts/lib/man-page'), '@INPUT@', page[0], page[2], page[3], meson.project_version()],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page[0],
  )
endforeach
