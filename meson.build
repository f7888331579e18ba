project(
  'ebbfs',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 0.61',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DEBBFS_PROJECT_VERSION="@0@"'.format(meson.project_version()),
  language: 'c',
)

if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

# For the shipped code. The tests get the usual -Wall -Wextra.
strict_warnings = cc.get_supported_arguments(
  '-Wcast-align',
  '-Wconversion',
  '-Wformat=2',
  '-Wimplicit-fallthrough',
  '-Wmissing-prototypes',
  '-Wshadow',
  '-Wstrict-prototypes',
  '-Wundef',
  '-Wvla',
  '-Wwrite-strings',
)

subdir('core')
subdir('fs')
subdir('docs')

ebbfs = executable(
  'ebbfs',
  'fs/main.c',
  c_args: strict_warnings,
  dependencies: fs_dep,
  install: true,
)

if get_option('tests')
  subdir('tests')
endif
