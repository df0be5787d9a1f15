/* Reads, creates and removes the files all-stop.SOURCE. */
#include "daemon/state/stop_markers.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "bridge/sources.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MARKER_NAME_SIZE 32

static const enum source holders[] = {SOURCE_CLI, SOURCE_MODBUS};

/* The sets are of SOURCE_BITs. */
struct stop_markers {
    struct state_dir *dir;
    const struct image *image;
    unsigned marked;       /* sources that may have a marker; a release removes it */
    int64_t remove_due_us; /* NEVER unless a release waits */
    bool has_warned;
};

static void name_marker(enum source source, char name[MARKER_NAME_SIZE])
{
    text_format(name, MARKER_NAME_SIZE, "all-stop.%s", source_name(source));
}

/* Returns 0 or an errno. */
static int read_markers(int dir_fd, unsigned *sources)
{
    *sources = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(holders); i++) {
        char name[MARKER_NAME_SIZE];
        struct stat status;
        name_marker(holders[i], name);
        if (fstatat(dir_fd, name, &status, AT_SYMLINK_NOFOLLOW) == 0) {
            *sources |= SOURCE_BIT(holders[i]);
        } else if (errno != ENOENT) {
            return errno;
        }
    }
    return 0;
}

/* Returns 0 or an errno. If one source's marker fails, the other's is still changed. */
static int change_markers(int dir_fd, unsigned sources,
                          bool (*change)(int dir_fd, const char *name))
{
    int error = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(holders); i++) {
        char name[MARKER_NAME_SIZE];
        name_marker(holders[i], name);
        if ((sources & SOURCE_BIT(holders[i])) != 0 && !change(dir_fd, name)) {
            error = errno;
        }
    }
    return error;
}

/*
 * Returns 0 or an errno. New markers come first, so that one holder can take over from the other.
 * A release that nobody waits for is not synced: the next stop would have to wait for that.
 */
static int write_markers(int dir_fd, unsigned held, unsigned released, bool must_sync)
{
    unsigned found;
    int error = read_markers(dir_fd, &found);
    if (error == 0) {
        error = change_markers(dir_fd, held, state_dir_set_marker);
    }
    if (error == 0) {
        error = change_markers(dir_fd, released, state_dir_remove);
    }
    if ((must_sync || (held & ~found) != 0) && fsync(dir_fd) != 0 && error == 0) {
        error = errno;
    }
    return error;
}

/* The sources whose markers are removed now. After a quick new stop, the marker is still there. */
static unsigned due_releases(struct stop_markers *markers, unsigned held,
                             enum save_occasion occasion)
{
    int64_t now_us = clock_now_us();
    unsigned released = markers->marked & ~held;
    if (released != 0 && markers->remove_due_us == NEVER) {
        markers->remove_due_us = now_us + SAVE_DELAY_US;
    }
    if (released != 0 && occasion == SAVE_ROUTINE && now_us < markers->remove_due_us) {
        return 0;
    }
    markers->remove_due_us = NEVER;
    return occasion == SAVE_ASKED ? released | (SOURCE_BIT(SOURCE_CLI) & ~held) : released;
}

static void tell_outcome(struct stop_markers *markers, unsigned held,
                         const struct save_outcome *outcome)
{
    if (!outcome->is_saved && !markers->has_warned) {
        log_warning("cannot note %s in %s: %s; a restart would not keep the change",
                    held != 0 ? "all-stop" : "the release of all-stop", markers->dir->path,
                    outcome->why);
    } else if (outcome->is_saved && markers->has_warned) {
        log_info("all-stop and its marker in %s agree again", markers->dir->path);
    }
    markers->has_warned = !outcome->is_saved;
}

static int64_t save(void *context, enum save_occasion occasion, struct save_outcome *outcome)
{
    struct stop_markers *markers = context;
    unsigned held = image_read_gateway(markers->image).all_stop;
    markers->marked |= held;
    unsigned released = due_releases(markers, held, occasion);
    if ((held | released) == 0) {
        return markers->remove_due_us;
    }
    int fd = state_dir_enter(markers->dir);
    bool must_sync = occasion != SAVE_ROUTINE || markers->has_warned;
    save_outcome_set(outcome, fd < 0 ? errno : write_markers(fd, held, released, must_sync));
    if (fd >= 0) {
        close(fd);
    }
    if (outcome->is_saved) {
        markers->marked &= ~released;
    }
    tell_outcome(markers, held, outcome);
    return markers->remove_due_us;
}

static unsigned inherit(struct stop_markers *markers, bool has_modbus)
{
    int fd = state_dir_enter(markers->dir);
    int error = fd < 0 ? errno : read_markers(fd, &markers->marked);
    if (fd >= 0) {
        close(fd);
    }
    unsigned held = markers->marked;
    if (!has_modbus && held != 0) {
        /* Nothing could release it otherwise. */
        held = SOURCE_BIT(SOURCE_CLI);
    }
    if ((held & SOURCE_BIT(SOURCE_MODBUS)) != 0) {
        log_warning("all-stop still holds from before the restart; 0 in register 901 ends it");
    }
    if (error != 0) {
        log_error(
            "cannot use the state folder %s: %s; all-stop holds, as earlier stops and latched "
            "faults are not known; mend gateway.state_dir and restart, or check the machine "
            "and run `valvectl release`",
            markers->dir->path, strerror(error));
        markers->has_warned = true;
        return held | SOURCE_BIT(SOURCE_CLI);
    }
    if ((held & SOURCE_BIT(SOURCE_CLI)) != 0) {
        log_warning("all-stop still holds from before the restart; `valvectl release` ends it");
    }
    return held;
}

struct saver *stop_markers_start(struct state_dir *dir, struct image *image, bool has_modbus)
{
    struct stop_markers *markers = malloc(sizeof *markers);
    if (markers == NULL) {
        return NULL;
    }
    *markers = (struct stop_markers){.dir = dir, .image = image, .remove_due_us = NEVER};
    image_write_gateway(image, &(struct gateway_status){.all_stop = inherit(markers, has_modbus)});
    return saver_start("save-stops", save, free, markers);
}
