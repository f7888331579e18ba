fs_sources = files(
  'commands/check.c',
  'commands/child.c',
  'commands/clear.c',
  'commands/client.c',
  'commands/command.c',
  'commands/confirm.c',
  'commands/key.c',
  'commands/ls.c',
  'commands/mount.c',
  'commands/preflight.c',
  'commands/rules.c',
  'commands/run.c',
  'commands/set.c',
  'commands/stats.c',
  'commands/top.c',
  'commands/trim.c',
  'commands/unmount.c',
  'daemon/attributes.c',
  'daemon/control_table.c',
  'daemon/controls.c',
  'daemon/daemon.c',
  'daemon/directories.c',
  'daemon/files.c',
  'daemon/heap.c',
  'daemon/ioctls.c',
  'daemon/log.c',
  'daemon/loop.c',
  'daemon/misses.c',
  'daemon/names.c',
  'daemon/notifier.c',
  'daemon/options.c',
  'daemon/prober.c',
  'daemon/xattrs.c',
  'format/human.c',
  'format/json.c',
  'format/prometheus.c',
  'format/summary.c',
  'format/terminal.c',
  'format/vocabulary.c',
  'places/mounts.c',
  'places/registry.c',
)

fuse = declare_dependency(
  compile_args: '-DFUSE_USE_VERSION=314',
  dependencies: dependency('fuse3', version: '>= 3.14', include_type: 'system'),
)

# All of the program but main(), so that tests can link its parsers.
program = static_library(
  'program',
  fs_sources,
  c_args: strict_warnings,
  dependencies: [engine_dep, fuse],
)
fs_dep = declare_dependency(
  link_with: program,
  include_directories: include_directories('.'),
  dependencies: [engine_dep, fuse],
)

subdir('system')
