#include "device/listen/memo.h"

#include "can/canopen/ids.h"
#include "device/listen/portrait.h"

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

struct memo {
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
static bool add_valve(struct memo *memo, const struct valve_spec *valve, const struct bus_spec *bus)
{
    if (bus->protocol != PROTOCOL_CANOPEN) {
        return true;
    }
    struct sheet *sheet = &memo->sheets[valve->address];
    struct portrait portrait;
    bool is_ready = portrait_init(&portrait, valve, bus);
    sheet->family = portrait.family;
    pack(sheet, &portrait.notes);
    portrait_release(&portrait);
    return is_ready;
}

struct memo *memo_create(const struct plant_spec *plant, size_t bus)
{
    struct memo *memo = calloc(1, sizeof *memo);
    for (size_t i = 0; memo != NULL && i < plant->valve_count; i++) {
        if (plant->valves[i].bus == bus &&
            !add_valve(memo, &plant->valves[i], &plant->buses[bus])) {
            memo_destroy(memo);
            return NULL;
        }
    }
    return memo;
}

void memo_destroy(struct memo *memo)
{
    for (size_t id = 0; memo != NULL && id <= MAX_NODE_ID; id++) {
        free(memo->sheets[id].packed);
    }
    free(memo);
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

void memo_overhear(struct memo *memo, const struct frame *frame)
{
    uint32_t address = frame->id % (MAX_NODE_ID + 1);
    uint32_t service = frame->id - address;
    struct sheet *sheet = &memo->sheets[address];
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

void memo_read(const struct memo *memo, uint8_t address, struct notes *notes)
{
    notes->count = 0;
    if (address <= MAX_NODE_ID) {
        unpack(&memo->sheets[address], notes);
    }
}
