valvegate_library(recorder SOURCES recorder.c frame_buffer.c recording_dir.c recording_index.c capture.c USES device)
