valvegate_test(recorder SOURCES test_recorder.c USES config recorder)
valvegate_test(decoder SOURCES test_decoder.c USES config device)
valvegate_test(capture SOURCES test_capture.c USES config recorder)
