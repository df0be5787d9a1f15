valvegate_library(device_notes SOURCES note_matching.c device_notes.c USES valve PkgConfig::JANSSON)
valvegate_library(state_files
  SOURCES notes_file.c state_dir.c stop_markers.c
  USES device_notes)
