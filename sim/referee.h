/* The referee records each rule of a device's manual that the master has broken. */
#ifndef SIM_REFEREE_H
#define SIM_REFEREE_H

#define SIM_VIOLATION_SIZE 160

enum sim_rule {
    SIM_RULE_EEPROM_UNCHANGED,
    SIM_RULE_EEPROM_WEAR,
    SIM_RULE_SYNC_SPACING,
    SIM_RULE_RPDO_LENGTH,
    SIM_RULE_RPDO_BEFORE_START,
    SIM_RULE_RPDO_CONTENT,
    SIM_RULE_FAULTING_NMT,
    SIM_RULE_RUN_WHILE_FAULTED,
    SIM_RULE_DOWNLOAD_COMMAND,
    SIM_RULE_UNGUARDED,
    SIM_RULE_SOURCE_ORDER,
    SIM_RULE_RESET_AFTER_STORE,
    SIM_RULE_UNSUPPORTED,
    SIM_RULE_UNCLAIMED_ADDRESS,
    SIM_RULE_MESSAGE_LENGTH,
    SIM_RULE_COMMAND_CONTENT,
    SIM_RULE_COUNT,
};

struct sim_referee {
    unsigned total;
    unsigned counts[SIM_RULE_COUNT];
    char texts[SIM_RULE_COUNT][SIM_VIOLATION_SIZE]; /* of the first time; "" until then */
};

/* Such as "eeprom-unchanged". */
const char *sim_rule_name(enum sim_rule rule);

#endif
