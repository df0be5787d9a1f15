valvegate_library(device
  SOURCES
    catalog.c
    canopen/boot.c canopen/boot_steps.c canopen/bus.c canopen/device.c canopen/error_codes.c
    canopen/error_list.c canopen/frame_handlers.c canopen/parameters.c canopen/recovery.c
    canopen/safe_command.c canopen/sdo_channel.c canopen/twins.c
    commissioning/canopen.c commissioning/canopen_address.c commissioning/canopen_bitrate.c
    commissioning/canopen_lss.c commissioning/canopen_scan.c commissioning/common.c
    commissioning/hooks.c commissioning/j1939.c commissioning/preconditions.c
    commissioning/profibus.c commissioning/run.c commissioning/runner.c commissioning/transaction.c
    family/cia408/canopen.c family/cia408/family.c family/cia408/keys.c family/cia408/mapping.c
    family/cia408/units.c
    family/danfoss_pve/canopen.c family/danfoss_pve/commissioning.c family/danfoss_pve/dictionary.c
    family/danfoss_pve/family.c family/danfoss_pve/j1939.c family/danfoss_pve/uds.c
    family/generic/dictionary.c family/generic/family.c family/generic/heartbeat_consumers.c
    family/generic/identity.c family/generic/keys.c family/generic/numbers.c
    family/generic/pdo_mapping.c family/generic/pdo_setup.c family/generic/sensor.c
    family/generic/values.c family/generic/watchdogs.c
    family/isobus/isobus.c
    family/rexroth_sydfec/boot.c family/rexroth_sydfec/boot_functions.c
    family/rexroth_sydfec/boot_parameter_sets.c family/rexroth_sydfec/calibrations.c
    family/rexroth_sydfec/canopen.c family/rexroth_sydfec/commissioning.c
    family/rexroth_sydfec/dictionary.c family/rexroth_sydfec/family.c family/rexroth_sydfec/keys.c
    family/rexroth_valve/canopen.c family/rexroth_valve/commissioning.c
    family/rexroth_valve/dictionary.c family/rexroth_valve/family.c family/rexroth_valve/gsd.c
    family/rexroth_valve/keys.c family/rexroth_valve/profibus.c
    family/rexroth_valve/profibus_channel.c family/rexroth_valve/profibus_errors.c
    family/rexroth_valve/profibus_parameters.c family/rexroth_valve/profibus_setup.c
    family/rexroth_valve/profibus_telegram.c
    j1939/aux_claim.c j1939/aux_valve.c j1939/bus.c j1939/command_stream.c j1939/diagnosis.c
    j1939/flow.c j1939/sender_check.c j1939/trouble.c
    listen/bus.c listen/decoder.c listen/decoder_canopen.c listen/decoder_j1939.c
    listen/listen_driver.c listen/observed_device.c listen/sdo_cache.c listen/sdo_values.c
    profibus/bus.c
  USES canopen config_yaml eds j1939 profibus valve)
