#include "daemon/device_notes.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/machine.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define FILE_NAME "devices.json"
#define DRAFT_NAME "devices.json.new"
#define FORMAT 1
#define OPEN_FLAGS (O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK)

#define RETRY_GAP_US (60 * US_PER_S)

static uint32_t number_at(const json_t *object, const char *key)
{
    return (uint32_t)json_integer_value(json_object_get(object, key));
}

static bool is_true_at(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static void read_latch(const json_t *latch, struct device_memory *memory)
{
    const char *text = json_string_value(json_object_get(latch, "text"));
    uint32_t class = number_at(latch, "class");
    memory->is_latched = true;
    memory->latch_cause = (struct error){
        .source = is_true_at(latch, "from_device") ? SOURCE_DEVICE : SOURCE_GATEWAY,
        .code = number_at(latch, "code"),
        .class = class > CLASS_NONE && class < CLASS_COUNT ? (enum error_class) class : CLASS_OTHER,
        .severity = SEVERITY_FAULT,
        .is_trouble_code = is_true_at(latch, "trouble_code"),
    };
    text_copy(memory->latch_cause.text, ERROR_TEXT_SIZE, text != NULL ? text : "");
}

/* When Linux has started again, the machine has most likely been off, and its devices with it. */
static struct device_memory read_valve(const json_t *valve, bool is_same_boot)
{
    struct device_memory memory = {.serial = number_at(valve, "serial"),
                                   .banked_digest = number_at(valve, "profile")};
    const json_t *latch = json_object_get(valve, "latch");
    memory.is_stopped = is_same_boot && is_true_at(valve, "stopped");
    if (is_same_boot && json_is_object(latch)) {
        read_latch(latch, &memory);
    }
    return memory;
}

void device_notes_load(struct device_notes *notes, const struct state_dir *dir, struct image *image)
{
    int fd = openat(dir->fd, FILE_NAME, O_RDONLY | OPEN_FLAGS);
    if (fd < 0) {
        return;
    }
    json_t *root = json_loadfd(fd, 0, NULL);
    close(fd);
    if (number_at(root, "format") != FORMAT) {
        log_warning("%s/" FILE_NAME " is damaged, so latched faults and serial numbers from before "
                    "are not known",
                    dir->path);
    }
    char boot[MACHINE_BOOT_ID_SIZE];
    machine_boot_id(boot);
    const char *noted_boot = json_string_value(json_object_get(root, "boot"));
    bool is_same_boot = noted_boot != NULL && strcmp(noted_boot, boot) == 0;
    const struct plant_spec *plant = image_plant(image);
    for (size_t i = 0; i < plant->valve_count; i++) {
        const json_t *valve =
            json_object_get(json_object_get(root, "valves"), plant->valves[i].name);
        struct valve_detail detail = {.memory = read_valve(valve, is_same_boot)};
        notes->saved[i] = detail.memory;
        image_write_detail(image, i, &detail);
    }
    json_decref(root);
}

static json_t *describe_valve(const struct device_memory *memory)
{
    const struct error *cause = &memory->latch_cause;
    json_t *latch = NULL;
    if (memory->is_latched) {
        latch =
            json_pack("{s:b, s:I, s:i, s:b, s:s}", "from_device", cause->source == SOURCE_DEVICE,
                      "code", (json_int_t)cause->code, "class", (int)cause->class, "trouble_code",
                      cause->is_trouble_code, "text", cause->text);
    }
    return json_pack("{s:I, s:I, s:b, s:o*}", "serial", (json_int_t)memory->serial, "profile",
                     (json_int_t)memory->banked_digest, "stopped", memory->is_stopped, "latch",
                     latch);
}

/* For the caller to free. */
static char *describe_all(const struct device_notes *notes, const struct plant_spec *plant)
{
    char boot[MACHINE_BOOT_ID_SIZE];
    machine_boot_id(boot);
    json_t *valves = json_object();
    for (size_t i = 0; i < plant->valve_count; i++) {
        json_object_set_new(valves, plant->valves[i].name, describe_valve(&notes->saved[i]));
    }
    json_t *root = json_pack("{s:i, s:s, s:o}", "format", FORMAT, "boot", boot, "valves", valves);
    char *text = json_dumps(root, JSON_COMPACT);
    json_decref(root);
    return text;
}

static bool write_file(const struct state_dir *dir, const char *text)
{
    int fd = openat(dir->fd, DRAFT_NAME, O_WRONLY | O_CREAT | O_TRUNC | OPEN_FLAGS, 0640);
    if (fd < 0) {
        return false;
    }
    bool is_whole = dprintf(fd, "%s\n", text) > 0 && fsync(fd) == 0;
    return close(fd) == 0 && is_whole && renameat(dir->fd, DRAFT_NAME, dir->fd, FILE_NAME) == 0;
}

static bool is_same(const struct device_memory *a, const struct device_memory *b)
{
    return a->serial == b->serial && a->banked_digest == b->banked_digest &&
           a->is_stopped == b->is_stopped && a->is_latched == b->is_latched &&
           (!a->is_latched || error_is_same(&a->latch_cause, &b->latch_cause));
}

void device_notes_save(struct device_notes *notes, const struct state_dir *dir,
                       const struct image *image)
{
    const struct plant_spec *plant = image_plant(image);
    for (size_t i = 0; i < plant->valve_count; i++) {
        struct valve_detail detail;
        image_read_detail(image, i, &detail);
        notes->is_behind |= !is_same(&detail.memory, &notes->saved[i]);
        notes->saved[i] = detail.memory;
    }
    if (!notes->is_behind || dir->fd < 0 || clock_now_us() < notes->next_save_us) {
        return;
    }
    char *text = describe_all(notes, plant);
    notes->is_behind = text == NULL || !write_file(dir, text);
    if (notes->is_behind && !notes->has_warned) {
        log_warning("cannot write %s/" FILE_NAME ": %s; a restart would not keep latched faults",
                    dir->path, strerror(errno));
    }
    free(text);
    notes->has_warned = notes->is_behind;
    if (notes->is_behind) {
        /* An older file could bring back a fault that has been reset. */
        unlinkat(dir->fd, FILE_NAME, 0);
        notes->next_save_us = clock_now_us() + RETRY_GAP_US;
    }
}
