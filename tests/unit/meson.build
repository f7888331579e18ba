foreach name : [
  'model',
  'quantity',
  'value',
]
  test(name, executable(name + '_test', name + '_test.c', dependencies: fixture), timeout: 240)
endforeach
