/* Builds, finds, loads and stores a simulated device's objects. */
#include "sim/canopen/dictionary.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define CALIBRATION_STEP 7
#define CALIBRATION_SPREAD 61

static uint32_t key_of(uint16_t index, uint8_t sub)
{
    return (uint32_t)index << 8 | sub;
}

static int compare_objects(const void *left, const void *right)
{
    uint32_t a = ((const struct sim_object *)left)->key;
    uint32_t b = ((const struct sim_object *)right)->key;
    return (a > b) - (a < b);
}

static int64_t factory_value(const struct sim_row *row, uint8_t node_id)
{
    return row->initial + ((row->flags & SIM_PLUS_NODE_ID) != 0 ? node_id : 0);
}

bool sim_dictionary_init(struct sim_dictionary *dictionary, const struct sim_table *tables)
{
    size_t count = tables[0].count;
    for (const struct sim_table *table = tables + 1; table->count > 0; table++) {
        count += table->count;
    }
    struct sim_object *objects = calloc(count, sizeof *objects);
    if (objects == NULL) {
        return false;
    }

    struct sim_object *object = objects;
    for (const struct sim_table *table = tables; table->count > 0; table++) {
        for (size_t i = 0; i < table->count; i++, object++) {
            object->row = &table->rows[i];
            object->key = key_of(object->row->index, object->row->sub);
        }
    }
    qsort(objects, count, sizeof *objects, compare_objects);
    *dictionary = (struct sim_dictionary){.objects = objects, .count = count};
    return true;
}

static void restore(struct sim_object *object, uint8_t node_id)
{
    object->saved = factory_value(object->row, node_id);
    if (object->row->data == SIM_STRING) {
        text_format(object->saved_text, SIM_TEXT_SIZE, "%s", object->row->text);
    }
}

void sim_dictionary_renew(struct sim_dictionary *dictionary, uint8_t node_id, uint32_t serial,
                          unsigned spare)
{
    dictionary->node_id = node_id;
    for (size_t i = 0; i < dictionary->count; i++) {
        struct sim_object *object = &dictionary->objects[i];
        *object = (struct sim_object){.key = object->key, .row = object->row};
        object->removed = (object->row->flags & SIM_HIDDEN) != 0;
        restore(object, node_id);
        if ((object->row->flags & SIM_PLUS_SERIAL) != 0) {
            object->saved += serial;
        }
        if ((object->row->flags & SIM_CALIBRATED) != 0 && spare > 0) {
            object->saved += 1 + (spare * CALIBRATION_STEP + object->key) % CALIBRATION_SPREAD;
        }
    }
    sim_dictionary_load(dictionary, UINT16_MAX);
}

void sim_dictionary_renumber(struct sim_dictionary *dictionary, uint8_t node_id, bool keeps_stored)
{
    dictionary->node_id = node_id;
    for (size_t i = 0; i < dictionary->count; i++) {
        struct sim_object *object = &dictionary->objects[i];
        if ((object->row->flags & SIM_PLUS_NODE_ID) != 0 &&
            (object->row->access == SIM_CONSTANT || !keeps_stored)) {
            restore(object, node_id);
        }
    }
}

void sim_dictionary_free(struct sim_dictionary *dictionary)
{
    free(dictionary->objects);
}

struct sim_object *sim_dictionary_find(const struct sim_dictionary *dictionary, uint16_t index,
                                       uint8_t sub)
{
    struct sim_object wanted = {.key = key_of(index, sub)};
    return bsearch(&wanted, dictionary->objects, dictionary->count, sizeof wanted, compare_objects);
}

bool sim_dictionary_has_index(const struct sim_dictionary *dictionary, uint16_t index)
{
    for (size_t i = 0; i < dictionary->count; i++) {
        if (dictionary->objects[i].row->index == index && !dictionary->objects[i].removed) {
            return true;
        }
    }
    return false;
}

void sim_dictionary_load(struct sim_dictionary *dictionary, uint16_t last_index)
{
    for (size_t i = 0; i < dictionary->count; i++) {
        struct sim_object *object = &dictionary->objects[i];
        if (object->row->index <= last_index) {
            object->value = object->saved;
            memcpy(object->text, object->saved_text, SIM_TEXT_SIZE);
        }
    }
}

bool sim_dictionary_store(struct sim_dictionary *dictionary)
{
    bool changed = false;
    for (size_t i = 0; i < dictionary->count; i++) {
        struct sim_object *object = &dictionary->objects[i];
        bool differs =
            object->saved != object->value || strcmp(object->saved_text, object->text) != 0;
        if (object->row->access == SIM_STORABLE && differs) {
            object->saved = object->value;
            memcpy(object->saved_text, object->text, SIM_TEXT_SIZE);
            changed = true;
        }
    }
    return changed;
}

void sim_dictionary_restore(struct sim_dictionary *dictionary)
{
    for (size_t i = 0; i < dictionary->count; i++) {
        struct sim_object *object = &dictionary->objects[i];
        if (object->row->access == SIM_STORABLE) {
            restore(object, dictionary->node_id);
        }
    }
}

size_t sim_row_size(const struct sim_row *row)
{
    static const uint8_t sizes[] = {
        [SIM_U8] = 1,  [SIM_I8] = 1,  [SIM_U16] = 2, [SIM_I16] = 2,
        [SIM_U32] = 4, [SIM_I32] = 4, [SIM_F32] = 4,
    };
    return row->data == SIM_STRING ? strlen(row->text) : sizes[row->data];
}

int64_t sim_row_decode(const struct sim_row *row, uint64_t bits)
{
    int64_t span = INT64_C(1) << (8 * sim_row_size(row));
    int64_t value = (int64_t)(bits & (uint64_t)(span - 1));
    bool is_signed = row->data == SIM_I8 || row->data == SIM_I16 || row->data == SIM_I32;
    return is_signed && value >= span / 2 ? value - span : value;
}
