/* The error history, filtered: a page of it as JSON, or all of it as CSV. */
#include "base/csv.h"
#include "base/text.h"
#include "bridge/http/exchange.h"
#include "bridge/http/routes.h"
#include "bridge/json/payloads.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_COUNT 100
#define MAX_COUNT 1000
#define MAX_DIGITS 18
#define CODE_SIZE sizeof "0x00000000"

/* One request searches this many pages of the history at most, so that others do not wait long. */
#define PAGES_PER_REQUEST 20

struct filter {
    struct search query; /* its before_seq moves on as events are looked at */
    char search[NAME_SIZE];
    uint64_t count;
};

static void code_text(const struct error *error, char out[CODE_SIZE])
{
    text_format(out, CODE_SIZE, "0x%0*X", error_code_digits(error), error->code);
}

static bool is_wanted(const struct filter *filter, const struct record *record)
{
    char code[CODE_SIZE];
    code_text(&record->error, code);
    return strcasestr(record->error.text, filter->search) != NULL ||
           strcasestr(code, filter->search) != NULL ||
           strcasestr(record->valve, filter->search) != NULL ||
           strcasestr(error_class_name(record->error.class), filter->search) != NULL ||
           strcasestr(severity_name(record->error.severity), filter->search) != NULL;
}

/* ---- The query ---- */

static bool read_text(const char *given, char out[NAME_SIZE])
{
    text_copy(out, NAME_SIZE, given != NULL ? given : "");
    return given == NULL || strcmp(out, given) == 0;
}

static bool read_whole(const char *given, uint64_t max, uint64_t *value)
{
    if (given == NULL) {
        return true;
    }
    size_t digits = strspn(given, "0123456789");
    *value = strtoull(given, NULL, 10);
    return given[digits] == '\0' && digits <= MAX_DIGITS && *value >= 1 && *value <= max;
}

static bool read_switch(const char *given, bool *value)
{
    if (given == NULL || strcmp(given, "false") == 0 || strcmp(given, "0") == 0) {
        return true;
    }
    *value = true;
    return given[0] == '\0' || strcmp(given, "true") == 0 || strcmp(given, "1") == 0;
}

/* Returns what is wrong, or NULL. */
static const char *read_filter(const struct exchange *exchange, struct filter *filter)
{
    static const char *const keys[] = {"valve", "search", "active", "before", "count", NULL};
    if (exchange_unknown_parameter(exchange, keys) != NULL) {
        return "the only parameters are valve, search, active, before and count";
    }
    if (!read_text(exchange_parameter(exchange, "valve"), filter->query.valve) ||
        !read_text(exchange_parameter(exchange, "search"), filter->search)) {
        return "valve and search take one line of UTF-8, of 64 bytes at most";
    }
    if (!read_switch(exchange_parameter(exchange, "active"), &filter->query.active_only)) {
        return "active takes true or false";
    }
    if (!read_whole(exchange_parameter(exchange, "before"), UINT64_MAX,
                    &filter->query.before_seq)) {
        return "before takes the seq of an event";
    }
    if (!read_whole(exchange_parameter(exchange, "count"), MAX_COUNT, &filter->count)) {
        return "count takes a number from 1 to 1000";
    }
    return NULL;
}

static enum MHD_Result answer_stuck(const struct exchange *exchange)
{
    return answer_error(exchange, MHD_HTTP_SERVICE_UNAVAILABLE,
                        "the history does not answer; check the disk of state_dir");
}

/* ---- Going through the history ---- */

enum progress {
    PROGRESS_STUCK,
    PROGRESS_MORE, /* older events remain */
    PROGRESS_FULL, /* older events remain, but the count is used up */
    PROGRESS_END,
};

typedef void event_taker(void *context, const struct record *record);

static enum progress take_page(struct search_thread *searches, struct filter *filter,
                               event_taker *take, void *context)
{
    size_t count;
    const struct record *records =
        search_and_wait(searches, &filter->query, HTTP_SEARCH_TIMEOUT_MS, &count);
    if (records == NULL) {
        return PROGRESS_STUCK;
    }
    for (const struct record *record = records; record < records + count; record++) {
        if (is_wanted(filter, record)) {
            if (filter->count == 0) {
                return PROGRESS_FULL;
            }
            filter->count--;
            take(context, record);
        }
        filter->query.before_seq = record->seq;
    }
    return count == SEARCH_MAX_RECORDS ? PROGRESS_MORE : PROGRESS_END;
}

static void add_to_list(void *list, const struct record *record)
{
    json_array_append_new(list, payload_of_history_entry(record));
}

enum MHD_Result api_errors(const struct exchange *exchange)
{
    struct filter filter = {.query.max = SEARCH_MAX_RECORDS, .count = DEFAULT_COUNT};
    const char *mistake = read_filter(exchange, &filter);
    if (mistake != NULL) {
        return answer_error(exchange, MHD_HTTP_BAD_REQUEST, "%s", mistake);
    }
    json_t *events = json_array();
    enum progress progress = PROGRESS_MORE;
    for (int page = 0; page < PAGES_PER_REQUEST && progress == PROGRESS_MORE; page++) {
        progress = take_page(exchange->searches, &filter, add_to_list, events);
    }
    if (progress == PROGRESS_STUCK) {
        json_decref(events);
        return answer_stuck(exchange);
    }
    json_t *next =
        progress == PROGRESS_END ? json_null() : json_integer((json_int_t)filter.query.before_seq);
    return answer_json(exchange, json_pack("{s:o, s:o}", "events", events, "next", next));
}

/* ---- CSV, made page by page as the client takes it ---- */

struct download {
    struct search_thread *searches;
    struct filter filter;
};

static void print_row(void *out, const struct record *record)
{
    const struct error *error = &record->error;
    char time[TEXT_TIME_SIZE];
    char code[CODE_SIZE];
    text_time(time, record->wall_ms);
    code_text(error, code);
    fprintf(out, "%" PRIu64 ",%s,", record->seq, time);
    csv_print_text(out, record->valve);
    fprintf(out, ",%s,%s,%s,%s,%s,%s,", record->raised ? "raised" : "cleared",
            record->active ? "true" : "false", severity_name(error->severity),
            error_class_name(error->class), error_source_name(error->source), code);
    csv_print_text(out, error->text);
    fprintf(out, ",%s,%s" CSV_LINE_END, record->past ? "true" : "false", record->history_id);
}

static enum stream_step print_page(void *context, size_t part, FILE *out)
{
    struct download *download = context;
    if (part == 0) {
        fputs(CSV_UTF8_MARK "seq,time,valve,event,active,severity,class,source,code,text,past,"
                            "history_id" CSV_LINE_END,
              out);
    }
    enum progress progress = take_page(download->searches, &download->filter, print_row, out);
    if (progress == PROGRESS_STUCK) {
        return STREAM_FAILED;
    }
    return progress == PROGRESS_MORE ? STREAM_MORE : STREAM_END;
}

enum MHD_Result api_errors_csv(const struct exchange *exchange)
{
    struct download download = {exchange->searches,
                                {.query.max = SEARCH_MAX_RECORDS, .count = UINT64_MAX}};
    const char *mistake = read_filter(exchange, &download.filter);
    if (mistake != NULL) {
        return answer_error(exchange, MHD_HTTP_BAD_REQUEST, "%s", mistake);
    }
    struct MHD_Response *response = stream_open(print_page, &download, sizeof download);
    return response != NULL ? answer_with(exchange, response, TYPE_CSV, "errors.csv")
                            : answer_stuck(exchange);
}
