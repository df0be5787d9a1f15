valvegate_test(eds SOURCES test_reader.c USES eds)
