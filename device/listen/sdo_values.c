/* Decides which overheard SDO values are kept, and stores them. */
#include "device/listen/sdo_values.h"

#include <string.h>

#define FIRST_NAME 0x1008
#define LAST_NAME 0x100A
#define IDENTITY 0x1018
#define FIRST_PDO_OBJECT 0x1400
#define LAST_PDO_OBJECT 0x1BFF
#define PDO_NUMBER_MASK 0x1FF
#define USUAL_PDOS 4
#define FIRST_MODE_OBJECT 0x6040
#define LAST_MODE_OBJECT 0x604F
#define FIRST_VALUE_RECORD 0x6300
#define LAST_VALUE_RECORD 0x6381
#define VALUE_RECORD_MASK 0x7E /* a set-point and an actual value for each controller */
#define UNIT_SUB 2
#define PREFIX_SUB 3

struct sdo_value sdo_value_of(const struct sdo_transfer *transfer)
{
    size_t size = transfer->result.size < SDO_VALUE_SIZE ? transfer->result.size : SDO_VALUE_SIZE;
    struct sdo_value value = {transfer->index, transfer->sub, .size = (uint8_t)size};
    memcpy(value.data, transfer->result.data, size);
    return value;
}

static size_t place_of(const struct sdo_values *values, uint16_t index, uint8_t sub)
{
    size_t place = 0;
    while (place < values->count &&
           (values->entries[place].index != index || values->entries[place].sub != sub)) {
        place++;
    }
    return place;
}

const struct sdo_value *sdo_values_find(const struct sdo_values *values, uint16_t index,
                                        uint8_t sub)
{
    size_t place = place_of(values, index, sub);
    return place < values->count ? &values->entries[place] : NULL;
}

/* Which PDOs and units a boot reads depends on other objects, which may be overheard later. */
static bool is_of_use(const struct canopen_family *family, uint16_t index, uint8_t sub)
{
    if (index >= FIRST_PDO_OBJECT && index <= LAST_PDO_OBJECT) {
        return (index & PDO_NUMBER_MASK) < USUAL_PDOS;
    }
    if (index >= FIRST_VALUE_RECORD && index <= LAST_VALUE_RECORD) {
        return (index & VALUE_RECORD_MASK) == 0 && (sub == UNIT_SUB || sub == PREFIX_SUB);
    }
    for (const struct boot_step *const *list = family->boot; *list != NULL; list++) {
        for (const struct boot_step *step = *list; step->name != NULL; step++) {
            if (step->take != NULL && step->object.index == index) {
                return true;
            }
        }
    }
    return index == DEVICE_TYPE_OBJECT.index;
}

bool sdo_values_take(struct sdo_values *values, const struct canopen_family *family,
                     const struct sdo_value *value)
{
    size_t place = place_of(values, value->index, value->sub);
    if (place == MAX_SDO_VALUES || !is_of_use(family, value->index, value->sub)) {
        return false;
    }
    struct sdo_value *entry = &values->entries[place];
    if (place == values->count) {
        values->count++;
    } else if (entry->size == value->size && memcmp(entry->data, value->data, value->size) == 0) {
        return false;
    }
    *entry = *value;
    return true;
}

void sdo_values_after_restart(struct sdo_values *values)
{
    size_t kept = 0;
    for (size_t i = 0; i < values->count; i++) {
        uint16_t index = values->entries[i].index;
        bool is_name = index >= FIRST_NAME && index <= LAST_NAME;
        bool is_mode = index >= FIRST_MODE_OBJECT && index <= LAST_MODE_OBJECT;
        if (!is_name && !is_mode && index > ERROR_REGISTER && index != IDENTITY) {
            values->entries[kept++] = values->entries[i];
        }
    }
    values->count = kept;
}
