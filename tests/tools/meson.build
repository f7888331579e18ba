# Programs that the bats suites run. They only make system calls, so sanitizers would add nothing.
foreach name : [
  'churn',
  'crashes',
  'flood',
  'posix',
  'stall',
  'twins',
  'units',
]
  executable(
    name,
    name + '.c',
    include_directories: test_include,
    override_options: ['b_sanitize=none'],
  )
endforeach

executable('keys', 'keys.c', include_directories: [test_include, core_include], link_with: libebbfs)
