valvegate_test(eds SOURCES reader_test.c USES eds)
