valvegate_library(valve
  SOURCES
    access.c calibration.c calibrator.c changeover.c command.c errors.c valve_set.c permission.c image.c job.c journal.c parameter.c report.c
    rules.c rules_contact.c rules_coupling.c rules_latch.c rules_requests.c rules_state.c spec.c status.c terms.c
    parameter_find.c parameter_format.c parameter_text.c parameter_entry.c presets.c
    all_stop_record.c rules_causes.c rules_stall.c
    procedure.c reserve.c
    lateness.c
  USES base)
