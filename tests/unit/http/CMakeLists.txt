valvegate_test(http SOURCES test_http.c USES bridge_http)
