# A new family's folder is built without a change here.
file(GLOB families CONFIGURE_DEPENDS family/*/*.c)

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
    ${families}
    j1939/aux_claim.c j1939/aux_valve.c j1939/bus.c j1939/command_stream.c j1939/diagnosis.c
    j1939/flow.c j1939/sender_check.c j1939/trouble.c
    listen/bus.c listen/decoder.c listen/decoder_canopen.c listen/decoder_j1939.c
    listen/listen_driver.c listen/observed_device.c listen/sdo_cache.c listen/sdo_values.c
    profibus/bus.c
  USES canopen config_yaml eds j1939 profibus valve)
