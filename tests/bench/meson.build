executable('files', 'files.c', include_directories: test_include)
executable(
  'stores',
  'stores.c',
  'peers.c',
  include_directories: [test_include, core_include],
  link_with: libebbfs,
  dependencies: [dependency('lmdb'), cc.find_library('rocksdb'), dependency('sqlite3'), dependency('threads')],
)
