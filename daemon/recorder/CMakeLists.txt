valvegate_library(recorder SOURCES recorder.c frame_buffer.c recording_dir.c capture.c USES device)
