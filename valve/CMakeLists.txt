valvegate_library(valve
  SOURCES
    parameter/job_step.c calibration/calibration.c calibration/calibrator.c rules/changeover.c command.c error/active.c valve_set.c parameter/permission.c image/image.c parameter/job.c error/journal.c parameter/parameter.c image/report.c
    rules/rules.c rules/contact.c rules/group.c rules/latch.c rules/requests.c rules/state.c spec.c status.c terms.c
    parameter/find.c parameter/format.c parameter/text.c parameter/entry.c parameter/presets.c
    rules/all_stop_record.c rules/causes.c rules/stall.c
    procedure.c rules/reserve.c
    parameter/client_job.c
  USES base bridge_sources)
