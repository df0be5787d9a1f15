valvegate_test(device_notes SOURCES test_device_notes.c USES config device_notes plant)
