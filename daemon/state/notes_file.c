/* Reads devices.json at the start, and replaces it when the notes change. */
#include "daemon/state/notes_file.h"

#include "base/clock.h"
#include "base/host_identity.h"
#include "base/log.h"
#include "base/text.h"
#include "daemon/state/device_notes.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME "devices.json"
#define TEMPORARY_NAME "devices.json.new"
#define MAX_FILE_SIZE (4 << 20)

/*
 * This marker exists while the file lacks a latch. The boot id follows: a reboot ends every latch.
 */
#define MARKER_PREFIX "unsaved-latch."

#define UNREADABLE_TEXT                                                                            \
    "It may have had a fault before the restart: devices.json could not be read. Check it, then "  \
    "reset it"
#define UNSAVED_TEXT                                                                               \
    "It may have had a fault before the restart: a valve's fault could not be saved. Check it, "   \
    "then reset it"

struct notes_file {
    struct state_dir *dir;
    const struct image *image;
    struct device_notes *notes;
    char marker[sizeof MARKER_PREFIX + MACHINE_BOOT_ID_SIZE];
    bool is_unread;           /* the folder could not be used at the start */
    struct stat written;      /* the file as this run has left it */
    bool is_behind;           /* the file lacks something that the notes have */
    int64_t write_due_us;     /* NEVER unless a change waits */
    bool has_latch[MAX_SLOT]; /* the file has one for this valve */
    bool has_latched_all;     /* this run has latched all devices, and has not written that yet */
    bool has_warned;
};

/* ---- Saving ---- */

/* A device that this run does not own cannot be reset, so its possible latch must be passed on. */
static bool lacks_a_latch(const struct notes_file *file)
{
    const struct plant_spec *plant = image_plant(file->image);
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (device_notes_is_latched(file->notes, i) && !file->has_latch[i] &&
            (plant->valves[i].control != SOURCE_NONE || file->has_latched_all)) {
            return true;
        }
    }
    return file->has_latched_all && device_notes_has_absent(file->notes);
}

static void note_latches(struct notes_file *file)
{
    file->has_latched_all = false;
    for (size_t i = 0; i < image_plant(file->image)->valve_count; i++) {
        file->has_latch[i] = device_notes_is_latched(file->notes, i);
    }
}

static bool is_as_written(const struct notes_file *file, int dir_fd)
{
    struct stat now;
    return fstatat(dir_fd, FILE_NAME, &now, 0) == 0 && now.st_ino == file->written.st_ino &&
           now.st_size == file->written.st_size && now.st_mtime == file->written.st_mtime;
}

/* Returns 0 or an errno. The old file stays until the new one is whole. */
static int replace_file(struct notes_file *file, int dir_fd, const char *text)
{
    unlinkat(dir_fd, TEMPORARY_NAME, 0);
    int fd = openat(dir_fd, TEMPORARY_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    if (fd < 0) {
        return errno;
    }
    struct stat status;
    bool is_whole = dprintf(fd, "%s\n", text) > 0 && fsync(fd) == 0 && fstat(fd, &status) == 0;
    int error = is_whole ? 0 : errno;
    close(fd);
    if (is_whole && renameat(dir_fd, TEMPORARY_NAME, dir_fd, FILE_NAME) == 0) {
        file->written = status;
        return 0;
    }
    error = is_whole ? errno : error;
    unlinkat(dir_fd, TEMPORARY_NAME, 0);
    return error;
}

static void write_notes(struct notes_file *file, int dir_fd, struct save_outcome *outcome)
{
    if (file->is_unread && (faccessat(dir_fd, FILE_NAME, F_OK, 0) == 0 || errno != ENOENT)) {
        *outcome =
            (struct save_outcome){.why = "it was not read at the start, so it is left as it is"};
        return;
    }
    file->is_unread = false;
    char *text = device_notes_print(file->notes);
    int error = text == NULL ? ENOMEM : replace_file(file, dir_fd, text);
    free(text);
    if (error == 0) {
        note_latches(file);
    }
    save_outcome_set(outcome, error);
}

/* An empty marker may fit where the file does not. */
static void save_in(struct notes_file *file, int dir_fd, struct save_outcome *outcome)
{
    write_notes(file, dir_fd, outcome);
    if (lacks_a_latch(file)) {
        state_dir_set_marker(dir_fd, file->marker);
    } else if (!file->is_unread) {
        bool is_done = state_dir_remove(dir_fd, file->marker) && fsync(dir_fd) == 0;
        if (outcome->is_saved && !is_done) {
            save_outcome_set(outcome, errno);
        }
    }
}

/* A new latch is saved at once, and any other change after a delay. */
static bool must_wait(struct notes_file *file, enum save_occasion occasion)
{
    int64_t now_us = clock_now_us();
    if (file->is_behind && file->write_due_us == NEVER) {
        file->write_due_us = now_us + SAVE_DELAY_US;
    }
    if (file->is_behind && occasion == SAVE_ROUTINE && now_us < file->write_due_us &&
        !lacks_a_latch(file)) {
        return true;
    }
    file->write_due_us = NEVER;
    return false;
}

static void tell_outcome(struct notes_file *file, const struct save_outcome *outcome)
{
    if (!outcome->is_saved && !file->has_warned) {
        log_warning("cannot write %s/" FILE_NAME ": %s; a restart may not keep a new latched "
                    "fault or all-stop, and may bring back a fault that was reset",
                    file->dir->path, outcome->why);
    } else if (outcome->is_saved && file->has_warned) {
        log_info("%s/" FILE_NAME " is written again", file->dir->path);
    }
    file->has_warned = !outcome->is_saved;
}

int64_t notes_file_save(void *context, enum save_occasion occasion, struct save_outcome *outcome)
{
    struct notes_file *file = context;
    file->is_behind |= device_notes_update(file->notes, file->image);
    if (must_wait(file, occasion)) {
        return file->write_due_us;
    }
    int fd = state_dir_enter(file->dir);
    save_outcome_set(outcome, fd < 0 ? errno : 0);
    if (fd >= 0) {
        if (file->written.st_size != 0 && !is_as_written(file, fd)) {
            memset(file->has_latch, 0, sizeof file->has_latch);
            file->is_behind = true;
        }
        if (file->is_behind) {
            save_in(file, fd, outcome);
        }
        close(fd);
    }
    file->is_behind = !outcome->is_saved;
    tell_outcome(file, outcome);
    return NEVER;
}

/* ---- Loading ---- */

/* Returns 0 or an errno. `*text` is for the caller to free. */
static int read_whole(int fd, char **text, size_t *size)
{
    struct stat status;
    if (fstat(fd, &status) != 0) {
        return errno;
    }
    if (!S_ISREG(status.st_mode) || status.st_size > MAX_FILE_SIZE) {
        return S_ISDIR(status.st_mode) ? EISDIR : S_ISREG(status.st_mode) ? EFBIG : EINVAL;
    }
    *text = malloc((size_t)status.st_size + 1);
    ssize_t count = *text != NULL ? read(fd, *text, (size_t)status.st_size) : -1;
    *size = count > 0 ? (size_t)count : 0;
    return count < 0 ? errno : 0;
}

static int read_file(int dir_fd, const char *name, char **text, size_t *size)
{
    int fd = openat(dir_fd, name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    int error = fd < 0 ? errno : read_whole(fd, text, size);
    if (fd >= 0) {
        close(fd);
    }
    return error;
}

/* A daemon that was killed during a write has left its newest notes in the temporary file. */
static int read_newest(int dir_fd, char **text, size_t *size)
{
    bool is_whole = read_file(dir_fd, TEMPORARY_NAME, text, size) == 0 && *size > 2 &&
                    memcmp(*text + *size - 2, "}\n", 2) == 0;
    if (is_whole) {
        renameat(dir_fd, TEMPORARY_NAME, dir_fd, FILE_NAME);
        return 0;
    }
    free(*text);
    *text = NULL;
    return read_file(dir_fd, FILE_NAME, text, size);
}

static void log_unknown_latches(const struct notes_file *file, const char *what)
{
    log_error("%s/" FILE_NAME " %s, so latched faults from before are not known; every owned valve "
              "is in fault until you have checked it and run `valvectl reset VALVE`",
              file->dir->path, what);
}

/* Returns the text, for the caller to free. */
static char *read_source(struct notes_file *file, int dir_fd, struct notes_source *source)
{
    /* If the folder cannot be searched, all-stop holds: see stop_markers.h. */
    bool has_marker = faccessat(dir_fd, file->marker, F_OK, 0) == 0;
    file->is_unread = !has_marker && errno != ENOENT;
    if (file->is_unread) {
        return NULL;
    }
    char *text = NULL;
    int error = read_newest(dir_fd, &text, &source->size);
    source->text = error == 0 ? text : NULL;
    if (error != 0 && error != ENOENT) {
        char what[SAVE_WHY_SIZE];
        text_format(what, sizeof what, "cannot be read (%s)", strerror(error));
        log_unknown_latches(file, what);
        source->why_unknown = UNREADABLE_TEXT;
    } else if (has_marker) {
        log_unknown_latches(file, "lacks a fault that could not be saved");
        source->why_unknown = UNSAVED_TEXT;
    }
    return text;
}

void notes_file_close(void *context)
{
    struct notes_file *file = context;
    device_notes_destroy(file->notes);
    free(file);
}

struct notes_file *notes_file_open(struct state_dir *dir, const struct config *config,
                                   struct image *image)
{
    struct notes_file *file = malloc(sizeof *file);
    if (file == NULL) {
        return NULL;
    }
    /* The first write is due at once: it shows whether the folder takes any. */
    *file = (struct notes_file){.dir = dir, .image = image, .is_unread = true, .is_behind = true};
    char boot[MACHINE_BOOT_ID_SIZE];
    machine_boot_id(boot);
    text_format(file->marker, sizeof file->marker, MARKER_PREFIX "%s", boot);
    struct notes_source source = {.boot = boot};
    char *text = NULL;
    int fd = state_dir_enter(dir);
    if (fd >= 0) {
        text = read_source(file, fd, &source);
        close(fd);
    }
    file->notes = device_notes_create(config, &source, image);
    free(text);
    if (file->notes == NULL) {
        free(file);
        return NULL;
    }
    file->has_latched_all = true;
    if (device_notes_were_damaged(file->notes)) {
        log_unknown_latches(file, "is damaged, or from a newer valvegate");
    } else if (source.why_unknown == NULL) {
        note_latches(file);
    }
    return file;
}
