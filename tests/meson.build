# scripts/test runs these; it also knows how to count them.
test_include = include_directories('.')
cmocka = dependency('cmocka', include_type: 'system')

fixture = declare_dependency(
  link_with: static_library(
    'fixture',
    'support/fixture.c',
    'support/simulation.c',
    include_directories: test_include,
    dependencies: [engine_dep, cmocka],
  ),
  include_directories: test_include,
  dependencies: [engine_dep, cmocka],
)

subdir('fuzz')
if not get_option('fuzzers')
  subdir('unit')
  subdir('tools')
  foreach name : ['clock_shim', 'kill_shim', 'old_kernel_shim']
    shared_module(name, 'support' / name + '.c', override_options: ['b_sanitize=none'])
  endforeach
endif
if get_option('bench')
  subdir('bench')
endif
