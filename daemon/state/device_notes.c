/* Matches an earlier run's notes to the valves, and keeps them up to date. */
#include "daemon/state/device_notes.h"

#include "base/host_identity.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

/* An older reader of format 1 finds `valves` by name, and ignores `entry` and `absent`. */
#define FORMAT 1

/* The most notes that are kept of devices that the configuration no longer has. */
#define MAX_ABSENT ((size_t)2 * MAX_SLOT)

#define DAMAGED_TEXT                                                                               \
    "It may have had a fault before the restart: devices.json was damaged. Check it, then reset "  \
    "it"

struct old_note {
    struct device_note note;
    struct valve_note *match; /* the valve that it describes best, or NULL */
    bool has_moved;           /* its serial number has been seen at another valve */
};

struct valve_note {
    struct device_note note;
    const struct old_note *origin; /* NULL for a valve that is new */
};

struct device_notes {
    char boot[MACHINE_BOOT_ID_SIZE];
    bool were_damaged;
    size_t old_count;
    struct old_note *old;
    size_t valve_count;
    struct valve_note valves[];
};

/* ---- Reading ---- */

static bool read_note(struct device_notes *notes, const char *name, const json_t *json)
{
    return name != NULL && device_note_read(&notes->old[notes->old_count++].note, name, json);
}

static bool read_notes(struct device_notes *notes, json_t *valves, const json_t *absent)
{
    bool is_whole = json_is_object(valves) && (absent == NULL || json_is_array(absent));
    const char *name;
    json_t *json;
    json_object_foreach(valves, name, json)
    {
        is_whole &= read_note(notes, name, json);
    }
    for (size_t i = 0; i < json_array_size(absent); i++) {
        json = json_array_get(absent, i);
        is_whole &= read_note(notes, json_string_value(json_object_get(json, "name")), json);
    }
    return is_whole;
}

/* When Linux has started again, the machine has most likely been off, and its devices with it. */
static void forget_faults(struct device_notes *notes)
{
    for (size_t i = 0; i < notes->old_count; i++) {
        notes->old[i].note.memory.is_latched = false;
        notes->old[i].note.memory.is_stopped = false;
    }
}

/* Returns false when out of memory. */
static bool read_text(struct device_notes *notes, const struct notes_source *source)
{
    json_t *root = json_loadb(source->text, source->size, 0, NULL);
    json_t *valves = json_object_get(root, "valves");
    const json_t *absent = json_object_get(root, "absent");
    const char *boot = json_string_value(json_object_get(root, "boot"));
    notes->old = calloc(json_object_size(valves) + json_array_size(absent) + 1, sizeof *notes->old);
    bool is_known = json_integer_value(json_object_get(root, "format")) == FORMAT && boot != NULL;
    if (notes->old == NULL) {
        json_decref(root);
        return false;
    }
    notes->were_damaged = !is_known || !read_notes(notes, valves, absent);
    if (is_known && strcmp(boot, notes->boot) != 0) {
        forget_faults(notes);
    }
    json_decref(root);
    return true;
}

/* ---- Finding each valve's note ---- */

static void pair_at(struct device_notes *notes, struct valve_note *valve, unsigned similarity)
{
    for (size_t i = 0; i < notes->old_count && valve->origin == NULL; i++) {
        struct old_note *old = &notes->old[i];
        if (old->match == NULL &&
            device_entry_similarity(&old->note.entry, &valve->note.entry) == similarity) {
            old->match = valve;
            valve->origin = old;
            valve->note.memory = old->note.memory;
        }
    }
}

/* The best pairs go first, so that two swapped names stay with their places. */
static void pair_notes(struct device_notes *notes)
{
    for (unsigned similarity = MAX_SIMILARITY; similarity > 0; similarity--) {
        for (size_t i = 0; i < notes->valve_count; i++) {
            pair_at(notes, &notes->valves[i], similarity);
        }
    }
}

/* A unique serial number needs no guessing: the rules look for it, see leave_latches. */
static bool has_own_serial(const struct device_notes *notes, const struct old_note *old)
{
    for (size_t i = 0; i < notes->old_count; i++) {
        const struct old_note *other = &notes->old[i];
        if (other != old && other->match != NULL &&
            other->note.memory.serial == old->note.memory.serial) {
            return false;
        }
    }
    return old->note.memory.serial != 0;
}

/* Whether `old`, which is not the valve's best match, could still describe its device. */
static bool may_describe(const struct old_note *old, const struct valve_note *valve)
{
    const struct device_entry *entry = &valve->note.entry;
    if (valve->origin != NULL && device_entry_is_surely(&valve->origin->note.entry, entry)) {
        return false;
    }
    if (device_entry_similarity(&old->note.entry, entry) > 0) {
        return true;
    }
    return valve->origin == NULL && old->match == NULL &&
           device_entry_may_have_type_of(&old->note.entry, entry);
}

static void latch(struct device_note *note, const struct error *cause)
{
    if (!note->memory.is_latched) {
        note->memory.is_latched = true;
        note->memory.latch_cause = *cause;
    }
}

static void latch_possible_matches(struct device_notes *notes, const struct old_note *old)
{
    if (!old->note.memory.is_latched || has_own_serial(notes, old)) {
        return;
    }
    for (size_t i = 0; i < notes->valve_count; i++) {
        if (may_describe(old, &notes->valves[i])) {
            latch(&notes->valves[i].note, &old->note.memory.latch_cause);
        }
    }
}

static void latch_all(struct device_notes *notes, const char *why)
{
    struct error cause = {
        .source = ERROR_SOURCE_GATEWAY, .class = CLASS_OTHER, .severity = SEVERITY_FAULT};
    text_copy(cause.text, sizeof cause.text, why);
    for (size_t i = 0; i < notes->valve_count; i++) {
        latch(&notes->valves[i].note, &cause);
    }
    /* A device that is out of the configuration for now may be the one. */
    for (size_t i = 0; i < notes->old_count; i++) {
        latch(&notes->old[i].note, &cause);
    }
}

static bool leave_latches(const struct device_notes *notes, struct image *image)
{
    for (size_t i = 0; i < notes->old_count; i++) {
        const struct device_note *note = &notes->old[i].note;
        if (note->memory.is_latched && note->memory.serial != 0 &&
            !image_add_saved_latch(image, note->entry.type, &note->memory)) {
            return false;
        }
    }
    return true;
}

struct device_notes *device_notes_create(const struct config *config,
                                         const struct notes_source *source, struct image *image)
{
    size_t count = config->plant.valve_count;
    struct device_notes *notes = calloc(1, sizeof *notes + count * sizeof(struct valve_note));
    if (notes == NULL) {
        return NULL;
    }
    text_copy(notes->boot, sizeof notes->boot, source->boot);
    if (source->text != NULL && !read_text(notes, source)) {
        device_notes_destroy(notes);
        return NULL;
    }
    notes->valve_count = count;
    for (size_t i = 0; i < count; i++) {
        notes->valves[i].note.entry = device_entry_of(config, i);
    }
    pair_notes(notes);
    for (size_t i = 0; i < notes->old_count; i++) {
        latch_possible_matches(notes, &notes->old[i]);
    }
    if (notes->were_damaged || source->why_unknown != NULL) {
        latch_all(notes, notes->were_damaged ? DAMAGED_TEXT : source->why_unknown);
    }
    if (!leave_latches(notes, image)) {
        device_notes_destroy(notes);
        return NULL;
    }
    for (size_t i = 0; i < count; i++) {
        image_write_detail(image, i,
                           &(struct valve_detail){.memory = notes->valves[i].note.memory});
    }
    return notes;
}

void device_notes_destroy(struct device_notes *notes)
{
    if (notes != NULL) {
        free(notes->old);
        free(notes);
    }
}

bool device_notes_were_damaged(const struct device_notes *notes)
{
    return notes->were_damaged;
}

/* ---- Following the image ---- */

static bool is_in_its_place(const struct old_note *old)
{
    return old != NULL && old->match != NULL &&
           device_entry_has_place_of(&old->note.entry, &old->match->note.entry);
}

/* Returns true if a note's device has turned up at this valve, which has its latch from now on. */
static bool notice_moves(struct device_notes *notes, const struct valve_note *valve,
                         uint32_t serial)
{
    /*
     * Two devices may have the same serial number. One that has not moved says nothing of the
     * other.
     */
    if (serial == 0 ||
        (is_in_its_place(valve->origin) && valve->origin->note.memory.serial == serial)) {
        return false;
    }
    bool is_news = false;
    for (size_t i = 0; i < notes->old_count; i++) {
        struct old_note *old = &notes->old[i];
        if (!old->has_moved && old->note.memory.serial == serial &&
            device_entry_may_have_type_of(&old->note.entry, &valve->note.entry)) {
            old->has_moved = true;
            is_news = true;
        }
    }
    return is_news;
}

bool device_notes_update(struct device_notes *notes, const struct image *image)
{
    bool has_changed = false;
    for (size_t i = 0; i < notes->valve_count; i++) {
        struct valve_note *valve = &notes->valves[i];
        struct valve_detail detail;
        image_read_detail(image, i, &detail);
        has_changed |= !device_memory_is_same(&detail.memory, &valve->note.memory);
        valve->note.memory = detail.memory;
        has_changed |= notice_moves(notes, valve, detail.identity.serial);
    }
    return has_changed;
}

bool device_notes_is_latched(const struct device_notes *notes, size_t valve)
{
    return notes->valves[valve].note.memory.is_latched;
}

bool device_notes_has_absent(const struct device_notes *notes)
{
    for (size_t i = 0; i < notes->old_count; i++) {
        if (notes->old[i].match == NULL && !notes->old[i].has_moved) {
            return true;
        }
    }
    return false;
}

/* ---- Printing ---- */

/* Whether an old note is still needed beside those of the valves, and in which form. */
static bool keep_as_absent(const struct old_note *old, struct device_note *kept)
{
    const struct device_memory *memory = &old->note.memory;
    *kept = old->note;
    if (old->has_moved) {
        return false;
    }
    if (old->match == NULL) {
        return memory->is_latched || memory->serial != 0 || memory->banked_digest != 0 ||
               memory->is_stopped;
    }
    if (!memory->is_latched) {
        return false;
    }
    if (memory->serial != 0 && memory->serial != old->match->note.memory.serial) {
        /* Another device has its name or place. Only the serial number can find it now. */
        kept->entry.name[0] = '\0';
        kept->entry.bus[0] = '\0';
        return true;
    }
    /* Its name is at another address, but the device may still be at the old one. */
    return old->note.entry.bus[0] != '\0' &&
           old->note.entry.address != old->match->note.entry.address;
}

static bool add_absent(const struct device_notes *notes, bool latched_ones, json_t *absent)
{
    for (size_t i = 0; i < notes->old_count && json_array_size(absent) < MAX_ABSENT; i++) {
        struct device_note note;
        if (keep_as_absent(&notes->old[i], &note) && note.memory.is_latched == latched_ones) {
            json_t *json = device_note_describe(&note);
            if (json_array_append_new(absent, json) != 0 ||
                json_object_set_new(json, "name", json_string(note.entry.name)) != 0) {
                return false;
            }
        }
    }
    return true;
}

char *device_notes_print(const struct device_notes *notes)
{
    json_t *root = json_pack("{s:i, s:s, s:{}, s:[]}", "format", FORMAT, "boot", notes->boot,
                             "valves", "absent");
    json_t *absent = json_object_get(root, "absent");
    bool is_whole =
        root != NULL && add_absent(notes, true, absent) && add_absent(notes, false, absent);
    for (size_t i = 0; is_whole && i < notes->valve_count; i++) {
        const struct device_note *note = &notes->valves[i].note;
        is_whole = json_object_set_new(json_object_get(root, "valves"), note->entry.name,
                                       device_note_describe(note)) == 0;
    }
    char *text = is_whole ? json_dumps(root, JSON_COMPACT) : NULL;
    json_decref(root);
    return text;
}
