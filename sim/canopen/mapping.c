/* Reads and checks the mapping of a simulated device's PDOs. */
#include "sim/canopen/mapping.h"

#include "base/array.h"

#define CONTROL_OBJECT 0x6040
#define LAST_MODE_OBJECT 0x604F
#define CONTROL_HOLD 0x0003

#define MAPPING_OFFSET 0x200 /* from a PDO's index to that of its mapping */

/* Leaves `*object` NULL for a dummy, which names a data type and only takes up room. */
static bool resolve(const struct sim_device *device, uint16_t pdo, uint32_t entry,
                    struct sim_object **object)
{
    static const uint8_t dummy_bits[] = {[1] = 1, 8, 16, 32, 8, 16, 32};
    uint16_t index = (uint16_t)(entry >> 16);
    uint8_t bits = (uint8_t)entry;
    *object = NULL;
    if (index < ARRAY_LENGTH(dummy_bits)) {
        return index > 0 && bits == dummy_bits[index];
    }
    unsigned flag = pdo < SIM_TPDO_1 ? SIM_RPDO_MAPPABLE : SIM_TPDO_MAPPABLE;
    *object = sim_dictionary_find(&device->node->dictionary, index, (uint8_t)(entry >> 8));
    return *object != NULL && ((*object)->row->flags & flag) != 0 &&
           bits == 8 * sim_row_size((*object)->row);
}

uint32_t sim_mapping_read(const struct sim_device *device, uint16_t pdo,
                          struct sim_mapping *mapping)
{
    uint16_t index = (uint16_t)(pdo + MAPPING_OFFSET);
    int64_t entries = sim_get(device, index, 0);
    unsigned bits = 0;
    if (entries > SIM_MAX_MAPPED) {
        return SIM_ABORT_PDO_TOO_LONG;
    }
    mapping->count = 0;
    for (int64_t sub = 1; sub <= entries; sub++) {
        uint32_t entry = (uint32_t)sim_get(device, index, (uint8_t)sub);
        struct sim_object *object;
        if (!resolve(device, pdo, entry, &object)) {
            return SIM_ABORT_NOT_MAPPABLE;
        }
        if (object != NULL) {
            mapping->fields[mapping->count].object = object;
            mapping->fields[mapping->count++].first_bit = bits;
        }
        bits += (uint8_t)entry;
    }
    mapping->length = (bits + 7) / 8;
    return mapping->length > FRAME_MAX_LENGTH ? SIM_ABORT_PDO_TOO_LONG : 0;
}

uint64_t sim_mapping_pack(const struct sim_mapping *mapping)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < mapping->count; i++) {
        const struct sim_object *object = mapping->fields[i].object;
        uint64_t mask = (UINT64_C(1) << (8 * sim_row_size(object->row))) - 1;
        bits |= ((uint64_t)object->value & mask) << mapping->fields[i].first_bit;
    }
    return bits;
}

static uint32_t check_new_id(const struct sim_device *device, uint16_t pdo, uint32_t id)
{
    uint32_t present = (uint32_t)sim_get(device, pdo, 1);
    if ((id & SIM_ID_INVALID) != 0) {
        return 0;
    }
    if ((present & SIM_ID_INVALID) == 0 && id != present) {
        return SIM_ABORT_STATE;
    }
    struct sim_mapping mapping;
    return sim_mapping_read(device, pdo, &mapping);
}

uint32_t sim_mapping_check_write(const struct sim_device *device, const struct sim_row *row,
                                 uint32_t value)
{
    if ((row->index == SIM_RPDO_1 || row->index == SIM_TPDO_1) && row->sub == 1) {
        return check_new_id(device, row->index, value);
    }
    uint16_t pdo = (uint16_t)(row->index - MAPPING_OFFSET);
    if (pdo != SIM_RPDO_1 && pdo != SIM_TPDO_1) {
        return 0;
    }
    if ((sim_get(device, pdo, 1) & SIM_ID_INVALID) == 0) {
        return SIM_ABORT_STATE;
    }
    /* The count may come before its entries, so the whole is checked when the PDO is enabled. */
    struct sim_object *object;
    return row->sub == 0 || resolve(device, pdo, value, &object) ? 0 : SIM_ABORT_NOT_MAPPABLE;
}

bool sim_mapping_is_stop(const struct sim_mapping *mapping, const struct frame *frame)
{
    for (size_t i = 0; i < mapping->count; i++) {
        const struct sim_row *row = mapping->fields[i].object->row;
        int64_t value = sim_row_decode(row, sim_frame_bits(frame) >> mapping->fields[i].first_bit);
        bool is_mode = row->index > CONTROL_OBJECT && row->index <= LAST_MODE_OBJECT;
        if (!is_mode && (row->index == CONTROL_OBJECT ? value > CONTROL_HOLD : value != 0)) {
            return false;
        }
    }
    return true;
}
