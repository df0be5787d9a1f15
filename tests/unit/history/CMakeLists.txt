add_library(history_fixture STATIC fixture.c)
target_link_libraries(history_fixture PUBLIC history PkgConfig::CMOCKA)

foreach(suite all_stop events outbox restore thread trouble)
  valvegate_test(history_${suite} SOURCES test_${suite}.c USES history_fixture)
endforeach()
