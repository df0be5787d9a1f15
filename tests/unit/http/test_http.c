/* The server over a history that the test makes up: long, awkward, or stuck on its disk. */
#include "base/clock.h"
#include "base/csv.h"
#include "base/text.h"
#include "bridge/http/server.h"
#include "tests/testing.h"
#include "valve/error/journal.h"

#include <arpa/inet.h>
#include <jansson.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#define EVENT_COUNT 12000
#define AWKWARD_SEQ 7
#define AWKWARD_TEXT "=1+1 \"quoted\",\n<script>"
#define LAST_CHUNK "\r\n0\r\n\r\n"

static const struct plant_spec plant = {.name = "test"};
static const struct modbus_settings modbus;
static struct http_settings settings = {.anyone_reads = true, .listen.host = "127.0.0.1"};
static struct image *image;
static struct journal *journal;
static struct http_server *server;
static char *answer;

/* A search that starts at this seq, or at an older one, hangs. */
static _Atomic uint64_t stuck_from_seq;

static size_t find(void *context, const struct search *query, struct record *records, size_t max)
{
    (void)context;
    uint64_t seq = query->before_seq != 0 ? query->before_seq - 1 : EVENT_COUNT;
    while (stuck_from_seq != 0 && seq <= stuck_from_seq) {
        clock_sleep_us(US_PER_MS);
    }
    size_t count = 0;
    for (; count < max && seq > 0; seq--) {
        struct record *record = &records[count++];
        *record = (struct record){seq, 1000, "0badcafe", "boom", .raised = true, .stored = true};
        record->error = (struct error){.code = 0x3412, .class = CLASS_SUPPLY, .text = "Too low"};
        if (seq == AWKWARD_SEQ) {
            memcpy(record->error.text, AWKWARD_TEXT, sizeof AWKWARD_TEXT);
        }
    }
    return count;
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static int start(void **state)
{
    (void)state;
    const char *why;
    settings.listen.port = 0;
    int fd = endpoint_listen(&settings.listen, &why);
    struct sockaddr_in address = {0};
    socklen_t size = sizeof address;
    assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &size), 0);
    close(fd);
    settings.listen.port = ntohs(address.sin_port);
    image = image_create(&plant);
    journal = journal_create(&plant);
    struct http_sources sources = {image, journal, {find, NULL}, NULL, &modbus};
    server = http_server_start(&settings, &sources);
    return server == NULL;
}

static int stop(void **state)
{
    (void)state;
    stuck_from_seq = 0;
    assert_true(http_server_stop(server));
    journal_destroy(journal);
    image_destroy(image);
    free(answer);
    answer = NULL;
    return 0;
}

/* Returns the body. With "1.0" it has no chunks. */
static const char *get(const char *path, const char *version)
{
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in address = loopback(settings.listen.port);
    assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof address), 0);
    dprintf(fd, "GET %s HTTP/%s\r\nHost: test\r\nConnection: close\r\n\r\n", path, version);
    FILE *in = fdopen(fd, "r");
    size_t size = 0;
    free(answer);
    answer = NULL;
    assert_true(getdelim(&answer, &size, '\0', in) > 0);
    fclose(in);
    assert_contains(answer, "\r\n\r\n");
    return strstr(answer, "\r\n\r\n") + 4;
}

/* Follows `next` to the end, and returns the number of requests. */
static int collect(const char *query, json_t *events)
{
    char path[128];
    text_format(path, sizeof path, "/api/errors?%s", query);
    int requests = 0;
    for (json_int_t next = 1; next != 0; requests++) {
        json_t *page = json_loads(get(path, "1.0"), 0, NULL);
        assert_int_equal(json_array_extend(events, json_object_get(page, "events")), 0);
        next = json_integer_value(json_object_get(page, "next"));
        text_format(path, sizeof path, "/api/errors?%s&before=%lld", query, next);
        json_decref(page);
    }
    return requests;
}

static void pages_have_every_event_once(void **state)
{
    (void)state;
    json_t *events = json_array();
    assert_int_equal(collect("count=1000", events), EVENT_COUNT / 1000);
    assert_int_equal(json_array_size(events), EVENT_COUNT);
    for (size_t i = 0; i < EVENT_COUNT; i++) {
        json_t *seq = json_object_get(json_array_get(events, i), "seq");
        assert_int_equal(json_integer_value(seq), EVENT_COUNT - i);
    }
    json_decref(events);
}

static void a_long_search_takes_several_requests(void **state)
{
    (void)state;
    json_t *events = json_array();
    assert_int_equal(collect("search=QUOTED", events), 3);
    assert_int_equal(json_array_size(events), 1);
    json_t *text = json_object_get(json_array_get(events, 0), "text");
    assert_string_equal(json_string_value(text), AWKWARD_TEXT);
    json_decref(events);
}

static void the_download_is_whole_and_its_text_stays_text(void **state)
{
    (void)state;
    assert_string_equal(
        get("/api/errors.csv?search=quoted", "1.0"), CSV_UTF8_MARK
        "seq,time,valve,event,active,severity,class,source,code,text,past,"
        "history_id\r\n7,1970-01-01T00:00:01.000Z,\"boom\",raised,false,warning,"
        "supply,device,0x3412,\"'=1+1 \"\"quoted\"\",\n<script>\",false,0badcafe\r\n");
    get("/api/errors.csv?search=quoted", "1.1");
    assert_contains(answer, "0badcafe\r\n" LAST_CHUNK);
    size_t lines = 0;
    for (const char *at = get("/api/errors.csv", "1.0"); *at != '\0'; at++) {
        lines += *at == '\r';
    }
    assert_int_equal(lines, 1 + EVENT_COUNT);
}

static void a_stuck_disk_costs_only_the_history(void **state)
{
    (void)state;
    stuck_from_seq = EVENT_COUNT / 2;
    assert_contains(get("/api/errors.csv", "1.1"), "Too low");
    assert_null(strstr(answer, LAST_CHUNK));
    assert_contains(get("/api/errors", "1.0"), "the history does not answer");
    assert_contains(get("/api/errors.csv", "1.0"), "the history does not answer");
    assert_contains(answer, " 503 ");
    assert_contains(get("/metrics", "1.0"), "\nvalvegate_all_stop 0\n");

    stuck_from_seq = 0;
    while (strstr(get("/api/errors?count=1", "1.0"), "does not answer") != NULL) {
        clock_sleep_us(US_PER_MS);
    }
    assert_contains(answer, "\"seq\":12000,");
}

static void lateness_and_queues_are_counted(void **state)
{
    (void)state;
    struct lateness lateness = {0};
    lateness_add(&lateness, 100);
    lateness_add(&lateness, 3 * US_PER_S);
    lateness_add(&lateness, 101);
    image_write_lateness(image, &lateness);
    struct request requests[2] = {0};
    assert_true(image_submit(image, requests, 2));
    assert_true(journal_post(journal, &(struct record){0}, 1));
    while (image_events_lost(image) < 3) {
        image_add_event(image, &(struct event){0});
    }
    const char *metrics = get("/metrics", "1.0");
    assert_contains(metrics, "_bucket{le=\"0.0001\"} 1\n");
    assert_contains(metrics, "_bucket{le=\"0.00025\"} 2\n");
    assert_contains(metrics, "_bucket{le=\"1\"} 2\n");
    assert_contains(metrics, "_bucket{le=\"+Inf\"} 3\n");
    assert_contains(metrics, "lateness_seconds_sum 3.000201\n");
    assert_contains(metrics, "lateness_max_seconds 3\n");
    assert_contains(metrics, "{queue=\"commands\"} 2\n");
    assert_contains(metrics, "{queue=\"events\"} 4096\n");
    assert_contains(metrics, "{queue=\"outbox\"} 1\n");
    assert_contains(metrics, "\nvalvegate_events_dropped_total 3\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(pages_have_every_event_once, start, stop),
        cmocka_unit_test_setup_teardown(a_long_search_takes_several_requests, start, stop),
        cmocka_unit_test_setup_teardown(the_download_is_whole_and_its_text_stays_text, start, stop),
        cmocka_unit_test_setup_teardown(a_stuck_disk_costs_only_the_history, start, stop),
        cmocka_unit_test_setup_teardown(lateness_and_queues_are_counted, start, stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
