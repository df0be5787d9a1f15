valvegate_test(supervisor SOURCES test_supervisor.c USES supervisor)
