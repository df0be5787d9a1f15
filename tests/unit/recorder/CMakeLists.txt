valvegate_test(recorder SOURCES test_recorder.c USES config recorder)
valvegate_test(narrator SOURCES test_narrator.c USES config device)
valvegate_test(tape SOURCES test_tape.c USES config recorder)
