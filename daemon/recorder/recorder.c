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

#define COLLECT_MS 100
#define STOP_TIMEOUT_MS 1000
#define BATCH_FRAMES 256
#define REFRESH_PERIOD_US US_PER_S

/* After a failure, events name no file for this long. */
#define TROUBLE_US (60 * US_PER_S)

/* The recording that events have requested for one bus. */
struct recording_request {
    bool is_pending;
    bool is_stop; /* no fault has asked for it, only planned stops */
    bool has_file;
    int64_t first_us;
    int64_t until_us;
    char name[RECORDING_NAME_SIZE];
};

struct bus_recording {
    struct capture *capture;
    struct recording_request request;

    /* The writing thread's own. */
    FILE *file;
    char name[RECORDING_NAME_SIZE];
    uint64_t position;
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
    struct recording_index index;
    int64_t refresh_at_us;
    atomic_bool wants_refresh;
    _Atomic uint32_t revision;
    int revision_fd;

    pthread_mutex_t lock; /* for these and the requests; never held during disk access */
    uint32_t last_number;
    struct budget budget;
    struct budget stops_budget;
    bool has_told_budget;
    int64_t troubled_until_us;

    struct bus_recording buses[MAX_BUSES];
};

/* ---- Requests ---- */

/* A planned stop never takes the place of a fault. */
static bool may_begin_for_stop(struct recorder *recorder, int64_t now_us)
{
    if (recorder->index.fault_count >= recorder->limit ||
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
    struct recording_request *request = &recorder->buses[bus].request;
    bool is_fault = event->kind == EVENT_RAISED && event->error.severity == SEVERITY_FAULT;
    bool is_stop =
        event->error.source == ERROR_SOURCE_GATEWAY && event->error.class == CLASS_STOPPED;
    bool is_captured = recorder->buses[bus].capture != NULL && !spec->is_replayed &&
                       now_us - event->at_us < RECORDING_BEFORE_US;
    name[0] = '\0';
    if (!is_fault || !is_captured || recorder->limit == 0) {
        return;
    }
    pthread_mutex_lock(&recorder->lock);
    if (!request->is_pending && may_begin(recorder, is_stop, now_us)) {
        *request = (struct recording_request){
            .is_pending = true, .is_stop = is_stop, .first_us = event->at_us};
        recording_dir_name(++recorder->last_number, clock_wall_ms(event->at_us), spec->name,
                           request->name);
        wakeup_signal(recorder->wakeup_fd);
    }
    int64_t latest_us = request->first_us + RECORDING_LONGEST_US;
    if (request->is_pending && event->at_us <= latest_us) {
        request->until_us = earlier(event->at_us + RECORDING_AFTER_US, latest_us);
        request->is_stop &= is_stop;
        /* Without room it is still tried, so that the failure is logged. */
        if (request->has_file || recorder->index.has_room) {
            memcpy(name, request->name, RECORDING_NAME_SIZE);
        }
    }
    pthread_mutex_unlock(&recorder->lock);
}

void recorder_mark_stop(struct recorder *recorder, const char *name)
{
    if (recording_dir_has(recorder->state_dir, name)) {
        recording_index_mark(&recorder->index, name, true);
        recorder->wants_refresh = true;
        wakeup_signal(recorder->wakeup_fd);
    }
}

bool recorder_has(struct recorder *recorder, const char *name)
{
    bool is_requested = false;
    pthread_mutex_lock(&recorder->lock);
    for (size_t bus = 0; bus < recorder->plant->bus_count; bus++) {
        const struct recording_request *request = &recorder->buses[bus].request;
        is_requested |=
            request->is_pending && !request->has_file && strcmp(request->name, name) == 0;
    }
    pthread_mutex_unlock(&recorder->lock);
    return is_requested || recording_dir_has(recorder->state_dir, name);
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

static bool begin_file(struct recorder *recorder, struct bus_recording *recording,
                       const struct recording_request *request)
{
    recording->position =
        capture_position_at(recording->capture, request->first_us - RECORDING_BEFORE_US);
    recording->bytes = 0;
    recording->wall_offset_us = capture_wall_offset_us();
    recording->missed_before = capture_missed(recording->capture);
    recording->file = recording_dir_create(recorder->state_dir, request->name);
    pthread_mutex_lock(&recorder->lock);
    recording->request.has_file = recording->file != NULL;
    pthread_mutex_unlock(&recorder->lock);
    return recording->file != NULL;
}

static bool write_frames(struct bus_recording *recording, const char *bus_name, int64_t until_us)
{
    struct captured_frame captured[BATCH_FRAMES];
    struct candump_entry entry;
    candump_name(bus_name, entry.interface);
    size_t count;
    do {
        count = capture_read(recording->capture, &recording->position, captured, BATCH_FRAMES);
        for (size_t i = 0; i < count; i++) {
            if (captured[i].at_us > until_us) {
                /* A later fault may still ask for these. */
                recording->position -= count - i;
                return fflush(recording->file) == 0;
            }
            char line[CANDUMP_LINE_SIZE];
            entry.time_us = captured[i].at_us + recording->wall_offset_us;
            entry.frame = captured[i].frame;
            recording->bytes += candump_format(&entry, line);
            if (recording->bytes <= RECORDING_MAX_BYTES && fputs(line, recording->file) == EOF) {
                return false;
            }
        }
    } while (count == BATCH_FRAMES);
    return fflush(recording->file) == 0;
}

/* Returns false if a later fault has extended the request meanwhile. Updates `request`. */
static bool end_request(struct recorder *recorder, struct bus_recording *recording,
                        struct recording_request *request, int64_t written_until_us)
{
    pthread_mutex_lock(&recorder->lock);
    recording->request.is_pending = recording->request.until_us > written_until_us;
    *request = recording->request;
    pthread_mutex_unlock(&recorder->lock);
    return !request->is_pending;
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
static void give_up(struct recorder *recorder, struct bus_recording *recording, const char *name)
{
    struct stat status;
    if (recording->file == NULL) {
        return;
    }
    bool is_empty = fstat(fileno(recording->file), &status) == 0 && status.st_size == 0;
    fclose(recording->file);
    recording->file = NULL;
    if (is_empty) {
        recording_dir_remove(recorder->state_dir, name);
    }
}

static void end_file(struct recorder *recorder, struct bus_recording *recording, const char *name,
                     int64_t now_us)
{
    if (fdatasync(fileno(recording->file)) != 0) {
        tell_failure(recorder, name, now_us);
    } else if (!is_removed(recording->file)) {
        log_info("flight recorder: saved %s/%s", recorder->state_dir, name);
    }
    fclose(recording->file);
    recording->file = NULL;
    uint32_t missed = capture_missed(recording->capture) - recording->missed_before;
    if (missed > 0) {
        log_warning("flight recorder: %s lacks %u frames, as the disk was slow", name, missed);
    }
}

/* Returns true if a file has been begun or ended. */
static bool serve_bus(struct recorder *recorder, size_t bus, int64_t now_us, bool is_last)
{
    struct bus_recording *recording = &recorder->buses[bus];
    capture_collect(recording->capture);
    pthread_mutex_lock(&recorder->lock);
    struct recording_request request = recording->request;
    pthread_mutex_unlock(&recorder->lock);
    if (!request.is_pending) {
        return false;
    }
    bool is_new = recording->file == NULL;
    if ((is_new && !begin_file(recorder, recording, &request)) ||
        !write_frames(recording, recorder->plant->buses[bus].name, request.until_us)) {
        tell_failure(recorder, request.name, now_us);
        end_request(recorder, recording, &request, NEVER);
        give_up(recorder, recording, request.name);
        return true;
    }
    /* The next fault needs a new file if this one has been deleted. */
    bool must_end = is_last || is_removed(recording->file);
    if ((must_end || now_us > request.until_us) &&
        end_request(recorder, recording, &request, must_end ? NEVER : request.until_us)) {
        end_file(recorder, recording, request.name, now_us);
    } else if (is_new) {
        /* Sync at once, since the cause of the fault may also cut the power. */
        fdatasync(fileno(recording->file));
    }
    memcpy(recording->name, request.name, RECORDING_NAME_SIZE);
    recording_index_mark(&recorder->index, request.name, request.is_stop);
    return is_new || recording->file == NULL;
}

static void prune(struct recorder *recorder)
{
    const char *open[MAX_BUSES];
    size_t count = 0;
    for (size_t bus = 0; bus < recorder->plant->bus_count; bus++) {
        if (recorder->buses[bus].file != NULL) {
            open[count++] = recorder->buses[bus].name;
        }
    }
    recording_index_prune(&recorder->index, recorder->limit, open, count);
}

static void serve_buses(struct recorder *recorder, int64_t now_us, bool is_last)
{
    bool has_changed = false;
    for (size_t bus = 0; bus < recorder->plant->bus_count; bus++) {
        if (recorder->buses[bus].capture != NULL) {
            has_changed |= serve_bus(recorder, bus, now_us, is_last);
        }
    }
    if (has_changed) {
        prune(recorder);
    }
    /* People delete and move files too. */
    if (atomic_exchange(&recorder->wants_refresh, false) || has_changed ||
        now_us >= recorder->refresh_at_us) {
        recorder->refresh_at_us = now_us + REFRESH_PERIOD_US;
        has_changed |= recording_index_refresh(&recorder->index);
    }
    if (has_changed) {
        recorder->revision++;
        wakeup_signal(recorder->revision_fd);
    }
}

void recorder_work(struct recorder *recorder, int64_t now_us)
{
    serve_buses(recorder, now_us, false);
}

/* ---- Starting and stopping ---- */

static void *run(void *argument)
{
    struct recorder *recorder = argument;
    while (!recorder->stopping) {
        recorder_work(recorder, clock_now_us());
        wakeup_wait(recorder->wakeup_fd, COLLECT_MS);
    }
    serve_buses(recorder, clock_now_us(), true);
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
    recorder->last_number = recording_index_init(&recorder->index, state_dir);
    recorder->budget = (struct budget){RECORDING_BURST, RECORDING_INTERVAL_US, 0};
    recorder->stops_budget = recorder->budget;
    recorder->wakeup_fd = wakeup_create();
    recorder->revision_fd = wakeup_create();
    pthread_mutex_init(&recorder->lock, NULL);
    bool is_ready = recorder->wakeup_fd >= 0 && recorder->revision_fd >= 0;
    for (size_t bus = 0; is_ready && bus < plant->bus_count; bus++) {
        enum protocol protocol = plant->buses[bus].protocol;
        if (protocol == PROTOCOL_CANOPEN || protocol == PROTOCOL_J1939) {
            recorder->buses[bus].capture = capture_create(plant, bus);
            is_ready = recorder->buses[bus].capture != NULL;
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
        serve_buses(recorder, clock_now_us(), true);
    } else if (!thread_join_within(recorder->thread, STOP_TIMEOUT_MS)) {
        return false;
    }
    for (size_t bus = 0; bus < MAX_BUSES; bus++) {
        capture_destroy(recorder->buses[bus].capture);
    }
    pthread_mutex_destroy(&recorder->lock);
    recording_index_release(&recorder->index);
    close(recorder->wakeup_fd);
    close(recorder->revision_fd);
    free(recorder);
    return true;
}

struct capture *recorder_capture(struct recorder *recorder, size_t bus)
{
    return recorder->buses[bus].capture;
}

const char *recorder_state_dir(const struct recorder *recorder)
{
    return recorder->state_dir;
}
