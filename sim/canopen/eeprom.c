/* Counts and checks the writes to a device's EEPROM, with the store and restore commands. */
#include "base/clock.h"
#include "sim/canopen/node.h"

#define STORE_OBJECT 0x1010
#define CLEAR_COUNTERS_SUB 5
#define FIRST_COUNTER 0x2000
#define LAST_COUNTER 0x20FF

#define SAVE_SIGNATURE 0x65766173
#define LOAD_SIGNATURE 0x64616F6C
#define CLEAR_SIGNATURE 0x73646B70

#define WEAR_WRITES 20U
#define WEAR_PERIOD_S 60

void sim_eeprom_write(struct sim_device *device, struct sim_object *object, bool changed)
{
    const struct sim_row *row = object->row;
    int64_t now_us = device->bus->now_us;
    unsigned allowed = WEAR_WRITES * ((row->flags & SIM_BANKED) != 0 ? SIM_BANKS : 1);
    device->eeprom_writes++;
    object->eeprom_writes++;
    if (!changed) {
        sim_violation(device, SIM_RULE_EEPROM_UNCHANGED,
                      "an EEPROM write to 0x%04X:%02X that changed nothing", row->index, row->sub);
    }
    if (object->wear_writes == 0 || now_us - object->wear_since_us >= WEAR_PERIOD_S * US_PER_S) {
        object->wear_since_us = now_us;
        object->wear_writes = 0;
    }
    if (++object->wear_writes > allowed) {
        sim_violation(device, SIM_RULE_EEPROM_WEAR,
                      "more than %u EEPROM writes to 0x%04X:%02X in %d s", allowed, row->index,
                      row->sub, WEAR_PERIOD_S);
    }
}

static void clear_counters(struct sim_dictionary *dictionary)
{
    for (size_t i = 0; i < dictionary->count; i++) {
        struct sim_object *object = &dictionary->objects[i];
        if (object->row->index >= FIRST_COUNTER && object->row->index <= LAST_COUNTER) {
            object->value = 0;
            object->saved = 0;
        }
    }
}

uint32_t sim_eeprom_command(struct sim_device *device, struct sim_object *object, int64_t signature)
{
    struct sim_node *node = device->node;
    bool stores = object->row->index == STORE_OBJECT;
    bool clears = !stores && object->row->sub == CLEAR_COUNTERS_SUB;
    if (stores && signature == SAVE_SIGNATURE) {
        /* A store straight after a restore is the PVE-CI's use case 6. */
        bool changed = sim_dictionary_store(&node->dictionary) || node->restore_at_boot;
        sim_eeprom_write(device, object, changed);
        node->stored_us = device->bus->now_us;
    } else if (clears && signature == CLEAR_SIGNATURE) {
        sim_eeprom_write(device, object, true);
        clear_counters(&node->dictionary);
    } else if (!stores && !clears && signature == LOAD_SIGNATURE) {
        sim_eeprom_write(device, object, !node->restore_at_boot);
        node->restore_at_boot = true;
    } else {
        return SIM_ABORT_INVALID;
    }
    return 0;
}
