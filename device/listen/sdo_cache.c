/* Keeps the overheard SDO values of each node in a packed form. */
#include "can/canopen/ids.h"
#include "device/listen/observed_device.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define VALUE_HEAD_SIZE offsetof(struct sdo_value, data)

struct cached_node {
    const struct canopen_family *family; /* NULL if there is no such node */
    struct sdo_tap tap;
    size_t count;
    unsigned char *packed; /* its values, each cut off after its data */
};

struct sdo_cache {
    struct cached_node nodes[MAX_NODE_ID + 1];
};

/* When out of memory, this drops the node's values, since the old ones may no longer be true. */
static void pack(struct cached_node *node, const struct sdo_values *values)
{
    size_t size = 1;
    for (size_t i = 0; i < values->count; i++) {
        size += VALUE_HEAD_SIZE + values->entries[i].size;
    }
    free(node->packed);
    node->packed = malloc(size);
    node->count = node->packed != NULL ? values->count : 0;
    for (size_t i = 0, at = 0; i < node->count; i++) {
        const struct sdo_value *value = &values->entries[i];
        memcpy(node->packed + at, value, VALUE_HEAD_SIZE + value->size);
        at += VALUE_HEAD_SIZE + value->size;
    }
}

static void unpack(const struct cached_node *node, struct sdo_values *values)
{
    values->count = node->count;
    for (size_t i = 0, at = 0; i < node->count; i++) {
        struct sdo_value *value = &values->entries[i];
        *value = (struct sdo_value){0};
        memcpy(value, node->packed + at, VALUE_HEAD_SIZE);
        memcpy(value->data, node->packed + at + VALUE_HEAD_SIZE, value->size);
        at += VALUE_HEAD_SIZE + value->size;
    }
}

/* A new observed device has the values that follow from the configuration. */
static bool add_valve(struct sdo_cache *sdo_cache, const struct valve_spec *valve,
                      const struct bus_spec *bus)
{
    if (bus->protocol != PROTOCOL_CANOPEN) {
        return true;
    }
    struct cached_node *node = &sdo_cache->nodes[valve->address];
    struct observed_device observed;
    bool is_ready = observed_device_init(&observed, valve, bus);
    node->family = observed.family;
    pack(node, &observed.values);
    observed_device_release(&observed);
    return is_ready;
}

struct sdo_cache *sdo_cache_create(const struct plant_spec *plant, size_t bus)
{
    struct sdo_cache *sdo_cache = calloc(1, sizeof *sdo_cache);
    for (size_t i = 0; sdo_cache != NULL && i < plant->valve_count; i++) {
        if (plant->valves[i].bus == bus &&
            !add_valve(sdo_cache, &plant->valves[i], &plant->buses[bus])) {
            sdo_cache_destroy(sdo_cache);
            return NULL;
        }
    }
    return sdo_cache;
}

void sdo_cache_destroy(struct sdo_cache *sdo_cache)
{
    for (size_t id = 0; sdo_cache != NULL && id <= MAX_NODE_ID; id++) {
        free(sdo_cache->nodes[id].packed);
    }
    free(sdo_cache);
}

static void take_restart(struct cached_node *node)
{
    struct sdo_values values;
    unpack(node, &values);
    sdo_values_after_restart(&values);
    pack(node, &values);
    node->tap = (struct sdo_tap){0};
}

static void take_transfer(struct cached_node *node)
{
    const struct sdo_transfer *transfer = &node->tap.transfer;
    if (transfer->result.outcome != SDO_DONE) {
        return;
    }
    struct sdo_value value = sdo_value_of(transfer);
    struct sdo_values values;
    unpack(node, &values);
    if (sdo_values_take(&values, node->family, &value)) {
        pack(node, &values);
    }
}

void sdo_cache_overhear(struct sdo_cache *sdo_cache, const struct frame *frame)
{
    uint32_t address = frame->id % (MAX_NODE_ID + 1);
    uint32_t service = frame->id - address;
    struct cached_node *node = &sdo_cache->nodes[address];
    if (node->family == NULL || frame->extended || frame->remote) {
        return;
    }
    bool is_boot_up =
        (service == ID_NODE_STATE && frame->length > 0 && frame->data[0] == NMT_BOOT_UP) ||
        (service == ID_EMCY && frame->length == 0 && node->family->announces_by_emcy);
    if (is_boot_up) {
        take_restart(node);
    } else if ((service == ID_SDO_REQUEST && sdo_tap_request(&node->tap, frame)) ||
               (service == ID_SDO_RESPONSE && sdo_tap_response(&node->tap, frame))) {
        take_transfer(node);
    }
}

void sdo_cache_read(const struct sdo_cache *sdo_cache, uint8_t address, struct sdo_values *values)
{
    values->count = 0;
    if (address <= MAX_NODE_ID) {
        unpack(&sdo_cache->nodes[address], values);
    }
}
