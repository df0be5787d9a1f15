#include "tests/unit/modbus/fixture.h"

#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"
#include "bridge/sources.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_BYTES 600
#define MAX_LINES 32

static const struct quantity position = {"position", "%", 100, .range = {-100, 100}};
static const struct quantity pressure = {"pressure", "bar", 10, {0, 400}, .is_pressure = true};
static const struct valve_type spool = {"spool", 6, 1, {&position}, .extra_modes = 1 << MODE_FLOAT};
static const struct live_names live = {{"a", "b", "c"}, NULL};
static const struct valve_type pump = {
    "pump", 5, 2, {&position, &pressure}, .options = 0xFE, .changeover_option = 2, .live = &live};

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static char lines[MAX_LINES][LOG_LINE_SIZE];
static size_t line_count;

static void capture(enum log_level level, const char *line)
{
    (void)level;
    pthread_mutex_lock(&log_lock);
    text_copy(lines[line_count++ % MAX_LINES], LOG_LINE_SIZE, line);
    pthread_mutex_unlock(&log_lock);
}

size_t lines_logged(const char *part)
{
    size_t count = 0;
    pthread_mutex_lock(&log_lock);
    for (size_t i = 0; i < line_count && i < MAX_LINES; i++) {
        count += strstr(lines[i], part) != NULL;
    }
    pthread_mutex_unlock(&log_lock);
    return count;
}

/* ---- The bus thread ---- */

static void note(struct fixture *f, const struct request *request)
{
    static const char *const kinds[] = {
        [REQUEST_VALUES] = "values",     [REQUEST_KEEP_ALIVE] = "alive", [REQUEST_RESET] = "reset",
        [REQUEST_ALL_STOP] = "all-stop", [REQUEST_RELEASE] = "release",
    };
    const struct command *command = &request->command;
    unsigned slot = f->valves[request->valve].slot;
    f->asked_at_us = request->at_us;
    char text[80];
    if (request->source != SOURCE_MODBUS) {
        text_copy(text, sizeof text, "wrong way");
    } else if (request->kind == REQUEST_COMMAND || request->kind == REQUEST_VALUES) {
        text_format(text, sizeof text, "%u %s %g %g %u%s%s", slot,
                    request->kind == REQUEST_VALUES ? "values" : mode_name(command->mode),
                    command->values[0], command->values[1], command->options,
                    request->triggers ? " trigger" : "", request->is_late ? " late" : "");
    } else if (request->kind == REQUEST_REFUSED) {
        text_format(text, sizeof text, "%u refused %s", slot, refusal_name(request->refusal));
    } else if (request->kind >= REQUEST_ALL_STOP) {
        text_copy(text, sizeof text, kinds[request->kind]);
    } else {
        text_format(text, sizeof text, "%u %s", slot, kinds[request->kind]);
    }
    size_t length = strlen(f->asked);
    text_format(f->asked + length, sizeof f->asked - length, "%s%s", length > 0 ? ", " : "", text);
}

static void *run_bus(void *argument)
{
    struct fixture *f = argument;
    while (f->bus_runs) {
        wakeup_wait(image_request_fd(f->image), -1);
        bool took = false;
        struct request request;
        while (image_take_request(f->image, &request)) {
            took = true;
            note(f, &request);
            if (request.kind >= REQUEST_ALL_STOP) {
                unsigned all_stop =
                    request.kind == REQUEST_ALL_STOP ? SOURCE_BIT(request.source) : 0;
                image_write_gateway(f->image, &(struct gateway_status){.all_stop = all_stop});
            }
        }
        if (took) {
            image_confirm_requests(f->image);
        }
    }
    return NULL;
}

void start_bus(struct fixture *f)
{
    f->bus_runs = true;
    assert_true(thread_start(&f->bus, "bus", run_bus, f));
    wakeup_signal(image_request_fd(f->image));
}

void stop_bus(struct fixture *f)
{
    f->bus_runs = false;
    wakeup_signal(image_request_fd(f->image));
    pthread_join(f->bus, NULL);
}

const char *asked(struct fixture *f)
{
    static char text[sizeof f->asked];
    assert_true(image_await(f->image, WAIT_MS));
    stop_bus(f);
    memcpy(text, f->asked, sizeof text);
    f->asked[0] = '\0';
    start_bus(f);
    return text;
}

/* ---- The server ---- */

static struct sockaddr_in loopback(int host, uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons(port),
        .sin_addr.s_addr = htonl(0x7F000000U + (unsigned)host),
    };
}

void restart_server(struct fixture *f)
{
    modbus_server_stop(f->server);

    /* Bound but not listening, this keeps other programs off the port until the server has it. */
    int holder = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in address = loopback(1, 0);
    socklen_t size = sizeof address;
    assert_int_equal(bind(holder, (struct sockaddr *)&address, size), 0);
    assert_int_equal(getsockname(holder, (struct sockaddr *)&address, &size), 0);
    setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    f->settings.listen = (struct endpoint){"127.0.0.1", ntohs(address.sin_port)};
    f->server = modbus_server_start(&f->settings, f->image, f->journal);
    close(holder);
    assert_non_null(f->server);
    f->client = connect_from(f, WRITER);
}

static void describe_plant(struct fixture *f)
{
    const struct valve_spec boom = {.slot = 1,
                                    .type = &spool,
                                    .control = SOURCE_MODBUS,
                                    .limits = {{-80, 80}},
                                    .extra_modes = MODE_BIT(MODE_FLOAT)};
    for (size_t i = 0; i < VALVE_COUNT; i++) {
        f->valves[i] = boom;
    }
    f->valves[LAST].slot = 500;
    f->valves[FOREIGN].slot = 4;
    f->valves[FOREIGN].control = SOURCE_MQTT;
    f->valves[PRESS] = (struct valve_spec){
        .slot = 2, .type = &pump, .control = SOURCE_MODBUS, .limits = {{-100, 100}, {0, 400}}};
    f->plant = (struct plant_spec){
        .name = "press-1", .bus_count = 2, .valve_count = VALVE_COUNT, .valves = f->valves};
}

int fixture_set_up(void **state)
{
    struct fixture *f = calloc(1, sizeof *f);
    assert_non_null(f);
    line_count = 0;
    log_set_sink(capture);
    describe_plant(f);
    f->settings.writers.count = 2;
    f->settings.readers.count = 1;
    ip_prefix_parse("127.0.0.1", &f->settings.writers.prefixes[0]);
    ip_prefix_parse("127.0.0.2", &f->settings.writers.prefixes[1]);
    ip_prefix_parse("127.0.0.3", &f->settings.readers.prefixes[0]);
    f->image = image_create(&f->plant);
    f->journal = journal_create(&f->plant);
    start_bus(f);
    restart_server(f);
    *state = f;
    return 0;
}

int fixture_tear_down(void **state)
{
    struct fixture *f = *state;
    modbus_server_stop(f->server);
    stop_bus(f);
    for (size_t i = 0; i < f->socket_count; i++) {
        close(f->sockets[i]);
    }
    journal_destroy(f->journal);
    image_destroy(f->image);
    free(f);
    return 0;
}

/* ---- Clients ---- */

int connect_from(struct fixture *f, int host)
{
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_in from = loopback(host, 0);
    struct sockaddr_in to = loopback(1, f->settings.listen.port);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    assert_int_equal(bind(fd, (struct sockaddr *)&from, sizeof from), 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&to, sizeof to), 0);
    assert_true(f->socket_count < MAX_SOCKETS);
    f->sockets[f->socket_count++] = fd;
    return fd;
}

static size_t parse_hex(const char *hex, uint8_t bytes[MAX_BYTES])
{
    size_t count = 0;
    for (hex += strspn(hex, " "); *hex != '\0'; hex += 2 + strspn(hex + 2, " ")) {
        char digits[] = {hex[0], hex[1], '\0'};
        bytes[count++] = (uint8_t)strtoul(digits, NULL, 16);
    }
    return count;
}

void send_bytes(int fd, const char *hex)
{
    uint8_t bytes[MAX_BYTES];
    size_t count = parse_hex(hex, bytes);
    assert_int_equal(send(fd, bytes, count, MSG_NOSIGNAL), count);
}

static ssize_t receive(int fd, uint8_t *bytes, size_t count)
{
    assert_int_equal(poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, WAIT_MS), 1);
    return recv(fd, bytes, count, 0);
}

void expect_bytes(int fd, const char *hex)
{
    uint8_t expected[MAX_BYTES] = {0};
    uint8_t bytes[MAX_BYTES];
    size_t count = parse_hex(hex, expected);
    for (size_t have = 0; have < count;) {
        ssize_t more = receive(fd, bytes + have, count - have);
        assert_true(more > 0);
        for (size_t end = have + (size_t)more; have < end; have++) {
            if (bytes[have] != expected[have]) {
                fail_msg("byte %zu is %02X, not as in %s", have, bytes[have], hex);
            }
        }
    }
}

void expect_closed(int fd)
{
    uint8_t byte;
    ssize_t count = receive(fd, &byte, 1);
    assert_true(count == 0 || (count < 0 && errno == ECONNRESET));
}

static const char *with_header(const char *pdu)
{
    static char hex[3 * MAX_BYTES];
    uint8_t bytes[MAX_BYTES];
    text_format(hex, sizeof hex, "BEEF 0000 %04zX 11 %s", parse_hex(pdu, bytes) + 1, pdu);
    return hex;
}

void exchange(int fd, const char *request_pdu, const char *reply_pdu)
{
    send_bytes(fd, with_header(request_pdu));
    expect_bytes(fd, with_header(reply_pdu));
}
