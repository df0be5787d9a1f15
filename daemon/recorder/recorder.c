/* Turns faults into requests for recordings, and writes their files on a thread. */
#include "daemon/recorder/recorder.h"

#include "base/budget.h"
#include "base/log.h"
#include "base/thread.h"
#include "can/candump.h"
#include "daemon/recorder/recording_dir.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define WIND_MS 100
#define STOP_TIMEOUT_MS 1000
#define BATCH_FRAMES 256
#define SURVEY_PERIOD_US US_PER_S

/* After a failure, events name no file for this long. */
#define TROUBLE_US (60 * US_PER_S)

/* The recording that events have requested for one bus. */
struct order {
    bool stands;
    bool is_stop; /* no fault has asked for it, only planned stops */
    bool has_file;
    int64_t first_us;
    int64_t until_us;
    char name[RECORDING_NAME_SIZE];
};

struct track {
    struct capture *capture;
    struct order order;

    /* The writing thread's own. */
    FILE *file;
    char name[RECORDING_NAME_SIZE];
    uint64_t place;
    size_t bytes; /* with those that were beyond the limit */
    int64_t wall_offset_us;
    uint32_t missed_before;
};

struct recorder {
    const struct plant_spec *plant;
    const char *state_dir;
    uint32_t limit;
    pthread_t thread;
    bool has_thread;
    int wakeup_fd;
    atomic_bool stopping;
    struct recording_index recording_index;
    int64_t survey_at_us;
    atomic_bool wants_survey;
    _Atomic uint32_t revision;
    int revision_fd;

    pthread_mutex_t lock; /* for these and the requests; never held during disk access */
    uint32_t last_number;
    struct budget budget;
    struct budget stops_budget;
    bool has_told_budget;
    int64_t troubled_until_us;

    struct track tracks[MAX_BUSES];
};

/* ---- Requests ---- */

/* A planned stop never takes the place of a fault. */
static bool may_begin_for_stop(struct recorder *recorder, int64_t now_us)
{
    if (recorder->recording_index.fault_count >= recorder->limit ||
        budget_ready_us(&recorder->stops_budget, 1) > now_us) {
        return false;
    }
    budget_spend(&recorder->stops_budget, now_us);
    return true;
}

static bool may_begin(struct recorder *recorder, bool is_stop, int64_t now_us)
{
    if (now_us < recorder->troubled_until_us) {
        return false;
    }
    if (is_stop) {
        return may_begin_for_stop(recorder, now_us);
    }
    if (budget_ready_us(&recorder->budget, RECORDING_BURST) <= now_us) {
        recorder->has_told_budget = false;
    }
    if (budget_ready_us(&recorder->budget, 1) <= now_us) {
        budget_spend(&recorder->budget, now_us);
        return true;
    }
    if (!recorder->has_told_budget) {
        log_warning("flight recorder: faults keep coming, so only one a minute is recorded");
        recorder->has_told_budget = true;
    }
    return false;
}

void recorder_note(struct recorder *recorder, const struct event *event, int64_t now_us,
                   char name[RECORDING_NAME_SIZE])
{
    size_t bus = recorder->plant->valves[event->valve].bus;
    const struct bus_spec *spec = &recorder->plant->buses[bus];
    struct order *order = &recorder->tracks[bus].order;
    bool is_fault = event->kind == EVENT_RAISED && event->error.severity == SEVERITY_FAULT;
    bool is_stop =
        event->error.source == ERROR_SOURCE_GATEWAY && event->error.class == CLASS_STOPPED;
    bool is_on_capture = recorder->tracks[bus].capture != NULL && !spec->is_replayed &&
                         now_us - event->at_us < RECORDING_BEFORE_US;
    name[0] = '\0';
    if (!is_fault || !is_on_capture || recorder->limit == 0) {
        return;
    }
    pthread_mutex_lock(&recorder->lock);
    if (!order->stands && may_begin(recorder, is_stop, now_us)) {
        *order = (struct order){.stands = true, .is_stop = is_stop, .first_us = event->at_us};
        recording_dir_name(++recorder->last_number, clock_wall_ms(event->at_us), spec->name,
                           order->name);
        wakeup_signal(recorder->wakeup_fd);
    }
    int64_t latest_us = order->first_us + RECORDING_LONGEST_US;
    if (order->stands && event->at_us <= latest_us) {
        order->until_us = earlier(event->at_us + RECORDING_AFTER_US, latest_us);
        order->is_stop &= is_stop;
        /* Without room it is still tried, so that the failure is logged. */
        if (order->has_file || recorder->recording_index.has_room) {
            memcpy(name, order->name, RECORDING_NAME_SIZE);
        }
    }
    pthread_mutex_unlock(&recorder->lock);
}

void recorder_mark_stop(struct recorder *recorder, const char *name)
{
    if (recording_dir_has(recorder->state_dir, name)) {
        recording_index_mark(&recorder->recording_index, name, true);
        recorder->wants_survey = true;
        wakeup_signal(recorder->wakeup_fd);
    }
}

bool recorder_has(struct recorder *recorder, const char *name)
{
    bool is_ordered = false;
    pthread_mutex_lock(&recorder->lock);
    for (size_t bus = 0; bus < recorder->plant->bus_count; bus++) {
        const struct order *order = &recorder->tracks[bus].order;
        is_ordered |= order->stands && !order->has_file && strcmp(order->name, name) == 0;
    }
    pthread_mutex_unlock(&recorder->lock);
    return is_ordered || recording_dir_has(recorder->state_dir, name);
}

uint32_t recorder_revision(const struct recorder *recorder)
{
    return recorder->revision;
}

int recorder_revision_fd(const struct recorder *recorder)
{
    return recorder->revision_fd;
}

/* ---- Files ---- */

static bool begin_file(struct recorder *recorder, struct track *track, const struct order *order)
{
    track->place = capture_place_at(track->capture, order->first_us - RECORDING_BEFORE_US);
    track->bytes = 0;
    track->wall_offset_us = capture_wall_offset_us();
    track->missed_before = capture_missed(track->capture);
    track->file = recording_dir_create(recorder->state_dir, order->name);
    pthread_mutex_lock(&recorder->lock);
    track->order.has_file = track->file != NULL;
    pthread_mutex_unlock(&recorder->lock);
    return track->file != NULL;
}

static bool write_frames(struct track *track, const char *bus_name, int64_t until_us)
{
    struct captured_frame captured[BATCH_FRAMES];
    struct candump_entry entry;
    candump_name(bus_name, entry.interface);
    size_t count;
    do {
        count = capture_read(track->capture, &track->place, captured, BATCH_FRAMES);
        for (size_t i = 0; i < count; i++) {
            if (captured[i].at_us > until_us) {
                /* A later fault may still ask for these. */
                track->place -= count - i;
                return fflush(track->file) == 0;
            }
            char line[CANDUMP_LINE_SIZE];
            entry.time_us = captured[i].at_us + track->wall_offset_us;
            entry.frame = captured[i].frame;
            track->bytes += candump_format(&entry, line);
            if (track->bytes <= RECORDING_MAX_BYTES && fputs(line, track->file) == EOF) {
                return false;
            }
        }
    } while (count == BATCH_FRAMES);
    return fflush(track->file) == 0;
}

/* Returns false if a later fault has extended the request meanwhile. Updates `request`. */
static bool withdraw(struct recorder *recorder, struct track *track, struct order *order,
                     int64_t written_until_us)
{
    pthread_mutex_lock(&recorder->lock);
    track->order.stands = track->order.until_us > written_until_us;
    *order = track->order;
    pthread_mutex_unlock(&recorder->lock);
    return !order->stands;
}

static void tell_failure(struct recorder *recorder, const char *name, int64_t now_us)
{
    log_error("flight recorder: cannot write %s/%s (%s); check the folder, and keep 32 MB of its "
              "disk free. Valves and clients carry on",
              recorder->state_dir, name, strerror(errno));
    pthread_mutex_lock(&recorder->lock);
    recorder->troubled_until_us = now_us + TROUBLE_US;
    pthread_mutex_unlock(&recorder->lock);
}

static bool is_removed(FILE *file)
{
    struct stat status;
    return fstat(fileno(file), &status) == 0 && status.st_nlink == 0;
}

/* What has been written of a file stays. */
static void give_up(struct recorder *recorder, struct track *track, const char *name)
{
    struct stat status;
    if (track->file == NULL) {
        return;
    }
    bool is_empty = fstat(fileno(track->file), &status) == 0 && status.st_size == 0;
    fclose(track->file);
    track->file = NULL;
    if (is_empty) {
        recording_dir_remove(recorder->state_dir, name);
    }
}

static void end_file(struct recorder *recorder, struct track *track, const char *name,
                     int64_t now_us)
{
    if (fdatasync(fileno(track->file)) != 0) {
        tell_failure(recorder, name, now_us);
    } else if (!is_removed(track->file)) {
        log_info("flight recorder: saved %s/%s", recorder->state_dir, name);
    }
    fclose(track->file);
    track->file = NULL;
    uint32_t missed = capture_missed(track->capture) - track->missed_before;
    if (missed > 0) {
        log_warning("flight recorder: %s lacks %u frames, as the disk was slow", name, missed);
    }
}

/* Returns true if a file has been begun or ended. */
static bool serve_track(struct recorder *recorder, size_t bus, int64_t now_us, bool is_last)
{
    struct track *track = &recorder->tracks[bus];
    capture_wind(track->capture);
    pthread_mutex_lock(&recorder->lock);
    struct order order = track->order;
    pthread_mutex_unlock(&recorder->lock);
    if (!order.stands) {
        return false;
    }
    bool is_new = track->file == NULL;
    if ((is_new && !begin_file(recorder, track, &order)) ||
        !write_frames(track, recorder->plant->buses[bus].name, order.until_us)) {
        tell_failure(recorder, order.name, now_us);
        withdraw(recorder, track, &order, NEVER);
        give_up(recorder, track, order.name);
        return true;
    }
    /* The next fault needs a new file if this one has been deleted. */
    bool must_end = is_last || is_removed(track->file);
    if ((must_end || now_us > order.until_us) &&
        withdraw(recorder, track, &order, must_end ? NEVER : order.until_us)) {
        end_file(recorder, track, order.name, now_us);
    } else if (is_new) {
        /* Sync at once, since the cause of the fault may also cut the power. */
        fdatasync(fileno(track->file));
    }
    memcpy(track->name, order.name, RECORDING_NAME_SIZE);
    recording_index_mark(&recorder->recording_index, order.name, order.is_stop);
    return is_new || track->file == NULL;
}

static void prune(struct recorder *recorder)
{
    const char *open[MAX_BUSES];
    size_t count = 0;
    for (size_t bus = 0; bus < recorder->plant->bus_count; bus++) {
        if (recorder->tracks[bus].file != NULL) {
            open[count++] = recorder->tracks[bus].name;
        }
    }
    recording_index_prune(&recorder->recording_index, recorder->limit, open, count);
}

static void serve_tracks(struct recorder *recorder, int64_t now_us, bool is_last)
{
    bool has_changed = false;
    for (size_t bus = 0; bus < recorder->plant->bus_count; bus++) {
        if (recorder->tracks[bus].capture != NULL) {
            has_changed |= serve_track(recorder, bus, now_us, is_last);
        }
    }
    if (has_changed) {
        prune(recorder);
    }
    /* People delete and move files too. */
    if (atomic_exchange(&recorder->wants_survey, false) || has_changed ||
        now_us >= recorder->survey_at_us) {
        recorder->survey_at_us = now_us + SURVEY_PERIOD_US;
        has_changed |= recording_index_survey(&recorder->recording_index);
    }
    if (has_changed) {
        recorder->revision++;
        wakeup_signal(recorder->revision_fd);
    }
}

void recorder_work(struct recorder *recorder, int64_t now_us)
{
    serve_tracks(recorder, now_us, false);
}

/* ---- Starting and stopping ---- */

static void *run(void *argument)
{
    struct recorder *recorder = argument;
    while (!recorder->stopping) {
        recorder_work(recorder, clock_now_us());
        wakeup_wait(recorder->wakeup_fd, WIND_MS);
    }
    serve_tracks(recorder, clock_now_us(), true);
    return NULL;
}

struct recorder *recorder_create(const struct plant_spec *plant, const char *state_dir,
                                 uint32_t limit)
{
    struct recorder *recorder = calloc(1, sizeof *recorder);
    if (recorder == NULL) {
        return NULL;
    }
    recorder->plant = plant;
    recorder->state_dir = state_dir;
    recorder->limit = limit;
    recorder->last_number = recording_index_init(&recorder->recording_index, state_dir);
    recorder->budget = (struct budget){RECORDING_BURST, RECORDING_INTERVAL_US, 0};
    recorder->stops_budget = recorder->budget;
    recorder->wakeup_fd = wakeup_create();
    recorder->revision_fd = wakeup_create();
    pthread_mutex_init(&recorder->lock, NULL);
    bool is_ready = recorder->wakeup_fd >= 0 && recorder->revision_fd >= 0;
    for (size_t bus = 0; is_ready && bus < plant->bus_count; bus++) {
        enum protocol protocol = plant->buses[bus].protocol;
        if (protocol == PROTOCOL_CANOPEN || protocol == PROTOCOL_J1939) {
            recorder->tracks[bus].capture = capture_create(plant, bus);
            is_ready = recorder->tracks[bus].capture != NULL;
        }
    }
    if (!is_ready) {
        recorder_destroy(recorder);
        return NULL;
    }
    return recorder;
}

bool recorder_start(struct recorder *recorder)
{
    recorder->has_thread = thread_start(&recorder->thread, "recorder", run, recorder);
    return recorder->has_thread;
}

bool recorder_destroy(struct recorder *recorder)
{
    if (recorder == NULL) {
        return true;
    }
    recorder->stopping = true;
    wakeup_signal(recorder->wakeup_fd);
    if (!recorder->has_thread) {
        serve_tracks(recorder, clock_now_us(), true);
    } else if (!thread_join_within(recorder->thread, STOP_TIMEOUT_MS)) {
        return false;
    }
    for (size_t bus = 0; bus < MAX_BUSES; bus++) {
        capture_destroy(recorder->tracks[bus].capture);
    }
    pthread_mutex_destroy(&recorder->lock);
    recording_index_release(&recorder->recording_index);
    close(recorder->wakeup_fd);
    close(recorder->revision_fd);
    free(recorder);
    return true;
}

struct capture *recorder_capture(struct recorder *recorder, size_t bus)
{
    return recorder->tracks[bus].capture;
}

const char *recorder_state_dir(const struct recorder *recorder)
{
    return recorder->state_dir;
}
