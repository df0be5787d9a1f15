/* `trace`: decodes the frames of a live bus or of a log. */
#include "cli/command/commands.h"

#include "base/clock.h"
#include "base/output.h"
#include "base/text.h"
#include "can/candump_file.h"
#include "cli/command/trace.h"
#include "cli/terminal/presence.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define POLL_US (50 * US_PER_MS)
#define NAME_WIDTH 8
#define NOTE_SIZE 300

/* A log's times before 2001 count from its own start. */
#define FIRST_DATE_US (INT64_C(1000000000) * US_PER_S)

struct trace {
    struct session *session;
    struct trace_plant traced;
    struct trace_screen screen;
    int64_t duration_us;
    const char *log; /* NULL for the live bus */
    const char *record_path;
    int record;       /* its descriptor, or -1 */
    off_t recorded;   /* the bytes of its whole lines */
    int record_error; /* the errno of the write that has failed */
    char log_in_state_dir[2 * PATH_MAX];
};

static int fail(struct trace *trace, const char *subject, const char *trouble, int error)
{
    return session_fail(trace->session,
                        refusal_of("%.160s %s%s%s", subject, trouble, error != 0 ? ": " : "",
                                   error != 0 ? strerror(error) : ""));
}

static int begin(struct trace *trace)
{
    if (!traced_is_on_can(&trace->traced, trace->traced.bus)) {
        return fail(trace, traced_bus_name(&trace->traced), "is no CAN bus, and cannot be traced",
                    0);
    }
    if (!traced_begin(&trace->traced)) {
        return fail(trace, "trace", "cannot start", ENOMEM);
    }
    /* A recording cannot be repeated, so an existing file is never overwritten. */
    struct stat status;
    if (trace->record_path != NULL && stat(trace->record_path, &status) == 0 &&
        S_ISREG(status.st_mode) && status.st_size > 0) {
        return fail(trace, trace->record_path, "exists; delete it, or choose another name", 0);
    }
    if (trace->record_path != NULL) {
        trace->record = open(trace->record_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    }
    if (trace->record_path != NULL && trace->record < 0) {
        return fail(trace, trace->record_path, "cannot be created", errno);
    }
    signals_catch_endings();
    return EXIT_SUCCESS;
}

/* Half a line could be read as a shorter frame. So a line is written at once, or removed again. */
static void record(struct trace *trace, const struct candump_entry *entry)
{
    char line[CANDUMP_LINE_SIZE];
    candump_format(entry, line);
    size_t size = strlen(line);
    for (size_t done = 0; done < size;) {
        ssize_t count = write(trace->record, line + done, size - done);
        if (count < 0) {
            trace->record_error = errno;
            if (done > 0 && ftruncate(trace->record, trace->recorded) != 0) {
                complain("the last line of %s is cut", trace->record_path);
            }
            return;
        }
        done += (size_t)count;
    }
    trace->recorded += (off_t)size;
}

/* 0, or the errno that has kept a part of it from the disk. */
static int end_recording(struct trace *trace)
{
    int error = trace->record_error;
    /* A pipe or a terminal gives EINVAL. */
    if (fsync(trace->record) != 0 && errno != EINVAL && error == 0) {
        error = errno;
    }
    return close(trace->record) != 0 && error == 0 ? errno : error;
}

static void take(struct trace *trace, const struct candump_entry *entry, bool was_sent)
{
    if (trace->record >= 0 && trace->record_error == 0) {
        record(trace, entry);
    }
    trace_show(&trace->screen, entry, was_sent);
}

static bool goes_on(const struct trace *trace)
{
    return !signals_ended() && !ferror(stdout) && trace->record_error == 0;
}

/* ---- A log ---- */

static int open_log(struct trace *trace, struct candump_file *file, bool knows_bus)
{
    const char *trouble =
        candump_file_open(file, trace->log, knows_bus ? traced_bus_name(&trace->traced) : "");
    if (trouble != NULL) {
        return fail(trace, trace->log, trouble, errno);
    }
    if (knows_bus) {
        return EXIT_SUCCESS;
    }
    if (!traced_guess_bus(&trace->traced, file->interface)) {
        complain("which bus is the log of? Write: valvectl trace BUS FILE");
        return EXIT_USAGE;
    }
    candump_file_close(file);
    trouble = candump_file_open(file, trace->log, traced_bus_name(&trace->traced));
    return trouble != NULL ? fail(trace, trace->log, trouble, errno) : EXIT_SUCCESS;
}

static void read_log(struct trace *trace, struct candump_file *file)
{
    struct candump_entry entry;
    int64_t end_us = NEVER;
    while (goes_on(trace) && candump_file_next(file, &entry) && entry.time_us < end_us) {
        if (file->frames == 1) {
            trace->screen.has_dates = entry.time_us >= FIRST_DATE_US;
            end_us = trace->duration_us == NEVER ? NEVER : entry.time_us + trace->duration_us;
        }
        take(trace, &entry, false);
    }
    char skipped[NOTE_SIZE];
    if (candump_file_skipped(file, skipped, sizeof skipped)) {
        complain("%s: %s", trace->log, skipped);
    }
}

static int trace_log(struct trace *trace, bool knows_bus)
{
    struct candump_file file;
    int status = open_log(trace, &file, knows_bus);
    status = status == EXIT_SUCCESS ? begin(trace) : status;
    if (status == EXIT_SUCCESS && trace->traced.config == NULL) {
        complain("no daemon answers, so no valve is known by name and type; --config names them");
    }
    if (status == EXIT_SUCCESS) {
        read_log(trace, &file);
        status = ferror(file.stream) ? fail(trace, trace->log, "cannot be read", EIO) : status;
    }
    candump_file_close(&file);
    return status;
}

/* ---- The live bus ---- */

static void take_page(struct trace *trace, const json_t *frames)
{
    int64_t offset_us = integer_at(trace->traced.reply, "wall_offset_us");
    char interface[CANDUMP_NAME_SIZE];
    candump_name(traced_bus_name(&trace->traced), interface);
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *parts = json_array_get(frames, i);
        const char *frame = json_string_value(json_array_get(parts, 1));
        char line[CANDUMP_LINE_SIZE];
        struct candump_entry entry;
        text_format(line, sizeof line, "%s %s", interface, frame != NULL ? frame : "");
        if (candump_parse(line, &entry) == CANDUMP_FRAME) {
            entry.time_us = json_integer_value(json_array_get(parts, 0)) + offset_us;
            take(trace, &entry, json_is_true(json_array_get(parts, 2)));
        }
    }
    output_flush();
}

static int follow_bus(struct trace *trace)
{
    const json_t *bus =
        json_array_get(json_object_get(trace->traced.reply, "buses"), trace->traced.bus);
    json_int_t position = integer_at(bus, "place");
    json_int_t missed = integer_at(bus, "missed");
    int64_t end_us = trace->duration_us == NEVER ? NEVER : clock_now_us() + trace->duration_us;
    trace->screen.has_dates = true;
    for (bool is_last = false; !is_last;) {
        /* One more page after the end has the frames up to that moment. */
        is_last = !goes_on(trace) || clock_now_us() >= end_us;
        json_t *request = json_pack("{s:s, s:I, s:I}", "command", "frames", "bus",
                                    (json_int_t)trace->traced.bus, "place", position);
        json_t *reply = session_ask(trace->session, request, SESSION_TIMEOUT_MS);
        if (!reply_is_ok(reply) && signals_ended()) {
            json_decref(reply);
            break;
        }
        if (!reply_is_ok(reply)) {
            return session_fail(trace->session, reply);
        }
        const json_t *frames = json_object_get(reply, "frames");
        json_int_t count = (json_int_t)json_array_size(frames);
        json_int_t lost = integer_at(reply, "place") - count - position;
        lost += (uint32_t)(integer_at(reply, "missed") - missed);
        if (lost > 0) {
            complain("%" JSON_INTEGER_FORMAT " frames are missing here, as they came too fast",
                     lost);
        }
        take_page(trace, frames);
        position = integer_at(reply, "place");
        missed = integer_at(reply, "missed");
        json_decref(reply);
        if (count < CONTROL_PAGE_FRAMES && !is_last && goes_on(trace)) {
            signals_sleep_until(earlier(clock_now_us() + POLL_US, end_us));
        }
    }
    return EXIT_SUCCESS;
}

static int trace_bus(struct trace *trace, bool knows_bus)
{
    if (trace->traced.config->plant.bus_count == 0) {
        return fail(trace, "the daemon", "has no bus", 0);
    }
    if (!knows_bus && !traced_guess_bus(&trace->traced, "")) {
        complain("there are several buses; name one, or a valve: valvectl trace BUS");
        return EXIT_USAGE;
    }
    int status = begin(trace);
    return status == EXIT_SUCCESS ? follow_bus(trace) : status;
}

/* ---- The command line ---- */

/* An event names its recording within the state_dir. */
static bool find_log(struct trace *trace, const char *path)
{
    trace->log = path;
    if (access(path, F_OK) == 0) {
        return true;
    }
    if (trace->traced.config != NULL) {
        snprintf(trace->log_in_state_dir, sizeof trace->log_in_state_dir, "%s/%s",
                 trace->traced.config->state_dir, path);
    }
    bool is_there = access(trace->log_in_state_dir, F_OK) == 0;
    trace->log = is_there ? trace->log_in_state_dir : path;
    return is_there;
}

static int choose_and_trace(struct trace *trace, const struct arguments *arguments, json_t *refusal)
{
    const char *first = arguments->words[0];
    bool knows_bus = first != NULL && traced_find(&trace->traced, first);
    const char *path = arguments->word_count == 2 || knows_bus ? arguments->words[1] : first;
    bool has_log = path != NULL && (find_log(trace, path) || strpbrk(path, "/.") != NULL);
    bool lacks_name = first != NULL && !knows_bus && (path != first || !has_log);
    if (refusal != NULL && (path == NULL || lacks_name)) {
        return session_fail(trace->session, refusal);
    }
    json_decref(refusal);
    if (lacks_name) {
        return fail(trace, first, "is no bus, no valve and no file; see `valvectl status`", 0);
    }
    if (path == NULL && trace->traced.reply == NULL) {
        complain("--config is for a log; the daemon knows the valves of a live bus");
        return EXIT_USAGE;
    }
    return path != NULL ? trace_log(trace, knows_bus) : trace_bus(trace, knows_bus);
}

int run_trace(struct session *session, const struct arguments *arguments)
{
    static struct trace trace;
    trace.session = session;
    trace.record = -1;
    trace.record_path = arguments->flags[FLAG_RECORD];
    trace.screen.traced = &trace.traced;
    trace.screen.json = session->json;
    trace.screen.changes_only = arguments->flags[FLAG_CHANGES] != NULL;
    trace.screen.name_width = NAME_WIDTH;
    if (!arguments_duration(arguments, &trace.duration_us)) {
        return EXIT_USAGE;
    }
    json_t *refusal = NULL;
    if (arguments->flags[FLAG_CONFIG] == NULL) {
        refusal = traced_ask_daemon(&trace.traced, session);
    } else {
        trace.traced.config = config_load(arguments->flags[FLAG_CONFIG], stderr);
        if (trace.traced.config == NULL) {
            return EXIT_USAGE;
        }
    }
    int status = choose_and_trace(&trace, arguments, refusal);
    int error = trace.record >= 0 ? end_recording(&trace) : 0;
    if (error != 0) {
        status = fail(&trace, trace.record_path, "is incomplete; check its disk", error);
    }
    traced_release(&trace.traced);
    return status;
}
