foreach(suite server valvectl)
  valvegate_test(control_${suite} SOURCES test_${suite}.c bench.c USES control config)
  # The bench can make a search wait, as a failing disk would.
  target_link_options(test_control_${suite} PRIVATE -Wl,--wrap=history_find)
endforeach()
valvegate_test(control_numbers SOURCES test_numbers.c USES control)

valvegate_runnable(valvectl programs)
target_sources(test_control_valvectl PRIVATE program.c)
target_compile_definitions(test_control_valvectl PRIVATE VALVECTL="${programs}/valvectl")
add_dependencies(test_control_valvectl valvectl)
