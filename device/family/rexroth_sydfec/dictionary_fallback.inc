/* SYDFEC: last of all, since a restore cannot set up a transducer once these are not zero. */

ROW("fallback-swivel", 0x5210, 0, SETTING | FALLBACK, SWIVEL, TOPIC("Fallback values"),
    ABOUT("Followed while pre-operational, as after losing the gateway; also call-up 0")),
ROW("fallback-pressure", 0x5210, 1, SETTING | FALLBACK, PRESSURE,
    ABOUT("Followed while pre-operational, as after losing the gateway; also call-up 0")),
