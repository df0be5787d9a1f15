#include "device/listen/sdo_cache.h"

#include "can/canopen/ids.h"
#include "device/listen/observed_device.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define NOTE_HEAD_SIZE offsetof(struct note, data)

struct sheet {
    const struct canopen_family *family; /* NULL if there is no such node */
    struct sdo_tap tap;
    size_t count;
    unsigned char *packed; /* its notes, each cut off after its data */
};

struct sdo_cache {
    struct sheet sheets[MAX_NODE_ID + 1];
};

/* Out of memory it forgets them, since the old ones may no longer be true. */
static void pack(struct sheet *sheet, const struct notes *notes)
{
    size_t size = 1;
    for (size_t i = 0; i < notes->count; i++) {
        size += NOTE_HEAD_SIZE + notes->entries[i].size;
    }
    free(sheet->packed);
    sheet->packed = malloc(size);
    sheet->count = sheet->packed != NULL ? notes->count : 0;
    for (size_t i = 0, at = 0; i < sheet->count; i++) {
        const struct note *note = &notes->entries[i];
        memcpy(sheet->packed + at, note, NOTE_HEAD_SIZE + note->size);
        at += NOTE_HEAD_SIZE + note->size;
    }
}

static void unpack(const struct sheet *sheet, struct notes *notes)
{
    notes->count = sheet->count;
    for (size_t i = 0, at = 0; i < sheet->count; i++) {
        struct note *note = &notes->entries[i];
        *note = (struct note){0};
        memcpy(note, sheet->packed + at, NOTE_HEAD_SIZE);
        memcpy(note->data, sheet->packed + at + NOTE_HEAD_SIZE, note->size);
        at += NOTE_HEAD_SIZE + note->size;
    }
}

/* A new portrait has the notes that follow from the configuration. */
static bool add_valve(struct sdo_cache *sdo_cache, const struct valve_spec *valve,
                      const struct bus_spec *bus)
{
    if (bus->protocol != PROTOCOL_CANOPEN) {
        return true;
    }
    struct sheet *sheet = &sdo_cache->sheets[valve->address];
    struct observed_device observed;
    bool is_ready = observed_device_init(&observed, valve, bus);
    sheet->family = observed.family;
    pack(sheet, &observed.notes);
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
        free(sdo_cache->sheets[id].packed);
    }
    free(sdo_cache);
}

static void take_restart(struct sheet *sheet)
{
    struct notes notes;
    unpack(sheet, &notes);
    notes_outlive_restart(&notes);
    pack(sheet, &notes);
    sheet->tap = (struct sdo_tap){0};
}

static void take_transfer(struct sheet *sheet)
{
    const struct sdo_transfer *transfer = &sheet->tap.transfer;
    if (transfer->result.outcome != SDO_DONE) {
        return;
    }
    struct note note = note_of(transfer);
    struct notes notes;
    unpack(sheet, &notes);
    if (notes_take(&notes, sheet->family, &note)) {
        pack(sheet, &notes);
    }
}

void sdo_cache_overhear(struct sdo_cache *sdo_cache, const struct frame *frame)
{
    uint32_t address = frame->id % (MAX_NODE_ID + 1);
    uint32_t service = frame->id - address;
    struct sheet *sheet = &sdo_cache->sheets[address];
    if (sheet->family == NULL || frame->extended || frame->remote) {
        return;
    }
    bool is_boot_up =
        (service == ID_NODE_STATE && frame->length > 0 && frame->data[0] == NMT_BOOT_UP) ||
        (service == ID_EMCY && frame->length == 0 && sheet->family->announces_by_emcy);
    if (is_boot_up) {
        take_restart(sheet);
    } else if ((service == ID_SDO_REQUEST && sdo_tap_request(&sheet->tap, frame)) ||
               (service == ID_SDO_RESPONSE && sdo_tap_response(&sheet->tap, frame))) {
        take_transfer(sheet);
    }
}

void sdo_cache_read(const struct sdo_cache *sdo_cache, uint8_t address, struct notes *notes)
{
    notes->count = 0;
    if (address <= MAX_NODE_ID) {
        unpack(&sdo_cache->sheets[address], notes);
    }
}
