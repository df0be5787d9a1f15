#include "daemon/device_notes.h"

#include "base/clock.h"
#include "base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FILE_NAME "devices"
#define DRAFT_NAME "devices.new"
#define HEADING "# serial number, digest of its configured profile, valve\n"

/* A line is "0000ABCD 00000000 boom". */
#define DIGEST_AT 9
#define NAME_AT 18

#define RETRY_GAP_US (60 * US_PER_S)

static FILE *open_in(const struct state_dir *dir, const char *name, int flags, const char *mode)
{
    int fd = openat(dir->fd, name, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0640);
    FILE *file = fd >= 0 ? fdopen(fd, mode) : NULL;
    if (file == NULL && fd >= 0) {
        close(fd);
    }
    return file;
}

static void take_line(struct device_notes *notes, struct image *image, char *line)
{
    line[strcspn(line, "\n")] = '\0';
    size_t valve = 0;
    if (strspn(line, "0123456789ABCDEF ") < NAME_AT ||
        !plant_spec_find_valve(image_plant(image), line + NAME_AT, &valve)) {
        return;
    }
    notes->saved[valve].serial = (uint32_t)strtoul(line, NULL, 16);
    notes->saved[valve].banked_digest = (uint32_t)strtoul(line + DIGEST_AT, NULL, 16);
    struct valve_detail detail = {.memory = notes->saved[valve]};
    image_write_detail(image, valve, &detail);
}

void device_notes_load(struct device_notes *notes, const struct state_dir *dir, struct image *image)
{
    FILE *file = open_in(dir, FILE_NAME, O_RDONLY, "r");
    if (file == NULL) {
        return;
    }
    char line[NAME_AT + NAME_SIZE + 1];
    while (fgets(line, sizeof line, file) != NULL) {
        take_line(notes, image, line);
    }
    fclose(file);
}

static bool write_file(const struct state_dir *dir, const struct plant_spec *plant,
                       const struct device_memory *memories)
{
    FILE *file = open_in(dir, DRAFT_NAME, O_WRONLY | O_CREAT | O_TRUNC, "w");
    if (file == NULL) {
        return false;
    }
    fputs(HEADING, file);
    for (size_t i = 0; i < plant->valve_count; i++) {
        fprintf(file, "%08X %08X %s\n", memories[i].serial, memories[i].banked_digest,
                plant->valves[i].name);
    }
    bool is_whole = fflush(file) == 0 && !ferror(file) && fsync(fileno(file)) == 0;
    return fclose(file) == 0 && is_whole && renameat(dir->fd, DRAFT_NAME, dir->fd, FILE_NAME) == 0;
}

void device_notes_save(struct device_notes *notes, const struct state_dir *dir,
                       const struct image *image)
{
    const struct plant_spec *plant = image_plant(image);
    if (dir->fd < 0 || clock_now_us() < notes->next_save_us) {
        return;
    }
    struct device_memory memories[MAX_SLOT] = {0};
    for (size_t i = 0; i < plant->valve_count; i++) {
        struct valve_detail detail;
        image_read_detail(image, i, &detail);
        memories[i] = detail.memory;
    }
    if (memcmp(memories, notes->saved, sizeof memories) == 0) {
        return;
    }
    if (write_file(dir, plant, memories)) {
        memcpy(notes->saved, memories, sizeof memories);
        notes->has_warned = false;
        return;
    }
    if (!notes->has_warned) {
        log_warning("cannot note the devices' serial numbers in %s: %s", dir->path,
                    strerror(errno));
    }
    notes->has_warned = true;
    notes->next_save_us = clock_now_us() + RETRY_GAP_US;
}
