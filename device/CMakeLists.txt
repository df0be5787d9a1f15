valvegate_library(device
  SOURCES
    catalog.c danfoss_pve_ci.c danfoss_pve_ci_j1939.c isobus_valve.c
    rexroth_valve.c sydfec/boot.c sydfec/calibrations.c sydfec/functions.c sydfec/pump.c
    sydfec/sets.c
    canopen/boot.c canopen/bus.c canopen/channel.c canopen/device.c canopen/error_codes.c
    canopen/error_list.c
    canopen/handlers.c canopen/identifiers.c canopen/live.c canopen/objects.c canopen/recovery.c
    canopen/safe_command.c canopen/steps.c canopen/twins.c
    dictionary/danfoss_pve_ci.c dictionary/rexroth_sydfec.c dictionary/rexroth_valve.c
    dictionary/rows.c
    generic/cia408.c generic/cia408_mapping.c generic/cia408_units.c generic/consumers.c
    generic/exchange.c
    generic/guarding.c generic/identity.c generic/numbers.c generic/pdos.c generic/sensor.c
    j1939/aux_valve.c j1939/bus.c j1939/command_stream.c j1939/diagnosis.c
    j1939/aux_claim.c j1939/beat.c j1939/flow.c j1939/trouble.c
    listen/canopen.c listen/j1939.c listen/sdo_cache.c listen/notes.c listen/observed_device.c listen/silence.c
    listen/decoder.c listen/decoder_canopen.c listen/decoder_j1939.c listen/watcher.c
    procedure/canopen.c procedure/canopen_address.c procedure/canopen_bitrate.c
    procedure/canopen_identify.c procedure/canopen_lss.c procedure/canopen_node.c
    procedure/canopen_scan.c procedure/canopen_store.c procedure/changes.c procedure/preconditions.c
    procedure/j1939.c procedure/pve_ci.c procedure/run.c procedure/runner.c procedure/scan.c
    procedure/transaction.c procedure/uds.c
    procedure/profibus.c profibus/bus.c profibus/channel.c profibus/errors.c profibus/parameters.c
    profibus/process.c profibus/reset.c profibus/setup.c profibus/slave.c
  USES canopen eds j1939 profibus valve)
