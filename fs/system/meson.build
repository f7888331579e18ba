datadir = get_option('datadir')
install_data('ebbfs.bash', rename: 'ebbfs', install_dir: datadir / 'bash-completion/completions')
# Debian's zsh keeps packages' completions apart.
zsh_folder = get_option('prefix') == '/usr' and import('fs').exists('/etc/debian_version') ? 'vendor-completions' : 'site-functions'
install_data('ebbfs.zsh', rename: '_ebbfs', install_dir: datadir / 'zsh' / zsh_folder)

configure_file(
  input: 'ebbfs@.service.in',
  output: 'ebbfs@.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib/systemd/user',
)
