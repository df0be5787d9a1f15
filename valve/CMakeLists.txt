valvegate_library(valve
  SOURCES
    command.c procedure.c spec.c status.c terms.c
    calibration/calibration.c calibration/calibrator.c
    error/active.c error/journal.c
    image/image.c image/report.c
    parameter/client_job.c parameter/entry.c parameter/find.c parameter/format.c parameter/job.c
    parameter/job_step.c parameter/parameter.c parameter/permission.c parameter/presets.c
    parameter/text.c
    rules/changeover.c rules/demand.c rules/enforce.c rules/group.c rules/rule1_one_owner.c
    rules/rule2_no_unexpected_start.c rules/rule3_commands_expire.c rules/rule4_device_watches.c
    rules/rule5_bad_commands.c rules/rule6_faults_latch.c rules/rule7_old_values.c
    rules/rule8_stopping.c rules/stall.c rules/state.c rules/valve_set.c
  USES base bridge_sources)
