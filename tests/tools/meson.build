# Programs that the bats suites run. They only make system calls, so sanitizers would add nothing.
foreach name : [
  'churn',
  'crashes',
  'flood',
  'posix',
  'shards',
  'stall',
  'survivors',
  'tails',
  'units',
]
  executable(
    name,
    name + '.c',
    include_directories: test_include,
    dependencies: dependency('threads'),
    override_options: ['b_sanitize=none'],
  )
endforeach

executable(
  'twins',
  ['twins.c', 'twins_one_file.c'],
  include_directories: test_include,
  dependencies: dependency('threads'),
  override_options: ['b_sanitize=none'],
)

executable('keys', 'keys.c', include_directories: [test_include, core_include], link_with: libebbfs)
executable('sharer', 'sharer.c', include_directories: test_include, dependencies: engine_dep)
executable('hits', 'hits.c', dependencies: fixture)
