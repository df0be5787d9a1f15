/* The names of the sources. Users see them, so they must not change. */
#include "bridge/sources.h"

const char *const source_name_table[MAX_SOURCES] = {
    [SOURCE_NONE] = "none",           [SOURCE_MODBUS] = "modbus", [SOURCE_MQTT] = "mqtt",
    [SOURCE_SPARKPLUG] = "sparkplug", [SOURCE_CLI] = "valvectl",
};
