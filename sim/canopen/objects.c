/* Access to objects other than by SDO: by the device itself, and from outside. */
#include "sim/canopen/node.h"

int64_t sim_get(const struct sim_device *device, uint16_t index, uint8_t sub)
{
    const struct sim_object *object = sim_dictionary_find(&device->node->dictionary, index, sub);
    return object != NULL ? object->value : 0;
}

void sim_set(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value)
{
    struct sim_object *object = sim_dictionary_find(&device->node->dictionary, index, sub);
    if (object != NULL) {
        object->value = value;
    }
}

void sim_keep(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value)
{
    struct sim_object *object = sim_dictionary_find(&device->node->dictionary, index, sub);
    if (object != NULL) {
        object->value = value;
        object->saved = value;
    }
}

uint8_t sim_errors_register(const struct sim_device *device)
{
    uint8_t bits = 0;
    for (size_t place = 0; place < device->errors.count; place++) {
        bits |= sim_error_listed(device, place)->error_register;
    }
    return bits;
}

void sim_errors_publish(struct sim_device *device, size_t depth)
{
    size_t count = device->errors.count < depth ? device->errors.count : depth;
    sim_set(device, 0x1001, 0, sim_errors_register(device));
    sim_set(device, 0x1003, 0, (int64_t)count);
    for (size_t place = 0; place < depth; place++) {
        uint32_t code = place < count ? sim_error_listed(device, place)->code : 0;
        sim_set(device, 0x1003, (uint8_t)(place + 1), code);
    }
}

static struct sim_object *find_number(struct sim_device *device, uint16_t index, uint8_t sub)
{
    if (device->node == NULL) {
        return NULL;
    }
    struct sim_object *object = sim_dictionary_find(&device->node->dictionary, index, sub);
    return object != NULL && object->row->data != SIM_STRING ? object : NULL;
}

bool sim_device_read(struct sim_device *device, uint16_t index, uint8_t sub, int64_t *value)
{
    const struct sim_object *object = find_number(device, index, sub);
    if (object == NULL) {
        return false;
    }
    sim_settle(device);
    device->family->publish(device);
    *value = object->value;
    return true;
}

bool sim_device_preset(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value)
{
    struct sim_object *object = find_number(device, index, sub);
    if (object == NULL || sim_row_decode(object->row, (uint64_t)value) != value) {
        return false;
    }
    sim_settle(device);
    object->value = value;
    if (object->row->access != SIM_PROCESS) {
        object->saved = value;
    }
    if (device->family->canopen->latch_settings != NULL) {
        device->family->canopen->latch_settings(device);
    }
    if (device->family->canopen->kept != NULL) {
        device->family->canopen->kept(device, object);
    }
    if (sim_is_up(device)) {
        sim_node_changed(device, object->row);
    }
    sim_settle(device);
    return true;
}

unsigned sim_device_object_writes(const struct sim_device *device, uint16_t index, uint8_t sub)
{
    const struct sim_object *object =
        device->node != NULL ? sim_dictionary_find(&device->node->dictionary, index, sub) : NULL;
    return object != NULL ? object->eeprom_writes : 0;
}

bool sim_device_object_at(const struct sim_device *device, size_t place,
                          struct sim_object_wear *wear)
{
    if (device->node == NULL || place >= device->node->dictionary.count) {
        return false;
    }
    const struct sim_object *object = &device->node->dictionary.objects[place];
    *wear = (struct sim_object_wear){object->row->index, object->row->sub, object->eeprom_writes};
    return true;
}

bool sim_device_remove(struct sim_device *device, uint16_t index, int sub)
{
    bool found = false;
    for (size_t i = 0; device->node != NULL && i < device->node->dictionary.count; i++) {
        struct sim_object *object = &device->node->dictionary.objects[i];
        if (object->row->index == index && (sub == SIM_ALL_SUBS || object->row->sub == sub)) {
            object->removed = true;
            found = true;
        }
    }
    return found;
}
