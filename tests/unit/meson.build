foreach name : [
  'commit',
  'eviction',
  'inheritance',
  'library_mishaps',
  'library_objects',
  'library_open',
  'library_rules',
  'library_threads',
  'library_values',
  'model',
  'policy',
  'quantity',
  'rules',
  'value',
]
  test(name, executable(name + '_test', name + '_test.c', dependencies: fixture), timeout: 240)
endforeach

faults_test = executable(
  'faults_test',
  'faults_test.c',
  '../support/faults.c',
  dependencies: [fixture, cc.find_library('dl', required: false)],
  export_dynamic: true,
  link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup',
)
test('faults', faults_test, timeout: 240)
