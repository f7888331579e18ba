foreach name : ['controls', 'manifest', 'object', 'options', 'record', 'rules']
  if get_option('fuzzers')
    executable(name, name + '.c', dependencies: fs_dep, link_args: '-fsanitize=fuzzer')
  else
    # Compiled all the same, for the linters.
    static_library(name, name + '.c', dependencies: fs_dep)
  endif
endforeach
