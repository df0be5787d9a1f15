/* The daemon's parts and the table of its bridges, with their order of start and stop. */
#include "daemon/gateway.h"

#include "base/array.h"
#include "base/log.h"
#include "bridge/http/server.h"
#include "bridge/modbus/server.h"
#include "bridge/mqtt/bridge.h"
#include "bridge/sparkplug/bridge.h"
#include "daemon/bus_loop.h"
#include "daemon/control/server.h"
#include "daemon/history/history.h"
#include "daemon/recorder/recorder.h"
#include "daemon/state/notes_file.h"
#include "daemon/state/stop_markers.h"
#include "daemon/system/interface_lock.h"
#include "daemon/system/logger.h"
#include "daemon/system/supervisor.h"

#include <jansson.h>
#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define FLUSH_TIMEOUT_MS 1000

struct gateway;

struct bridge {
    size_t enabled_offset;                   /* of the bool in struct config that switches it on */
    void *(*start)(struct gateway *gateway); /* logs the cause if it returns NULL */
    bool (*stop)(void *running);             /* returns false if a thread is stuck */
    bool outlasts_buses; /* it is stopped after the bus loop, to publish the last states */
};

#define MAX_BRIDGES 8

struct gateway {
    const struct config *config;
    struct state_dir state_dir;
    struct savers savers;
    struct interface_locks interface_locks;
    struct image *image;
    struct recorder *recorder;
    struct history *history;
    struct control_server *control;
    void *bridges[MAX_BRIDGES];         /* by row; NULL unless it runs */
    const struct modbus_server *modbus; /* the status page lists its clients */
    struct bus_loop *loop;
};

/* A closed terminal ends the daemon as safely as SIGTERM does. */
static sigset_t block_stop_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGQUIT);
    /* Under systemd there is no terminal, and a clean exit is not followed by a restart. */
    if (getenv("NOTIFY_SOCKET") != NULL) {
        signal(SIGHUP, SIG_IGN);
    }
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
        sigaddset(&signals, SIGHUP);
    }
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    /* A limit on file size must cause a failed write, as a full disk does. */
    signal(SIGXFSZ, SIG_IGN);
    return signals;
}

/* ---- The bridges. A new one is a folder in bridge/, and a start function and row here. ---- */

static void *start_modbus(struct gateway *gateway)
{
    struct modbus_server *server = modbus_server_start(&gateway->config->modbus, gateway->image,
                                                       history_journal(gateway->history));
    gateway->modbus = server;
    return server;
}

static void *start_mqtt(struct gateway *gateway)
{
    return mqtt_bridge_start(&gateway->config->mqtt, gateway->image,
                             history_journal(gateway->history));
}

static void *start_sparkplug(struct gateway *gateway)
{
    return sparkplug_bridge_start(&gateway->config->sparkplug, gateway->image,
                                  history_journal(gateway->history));
}

static void *start_http(struct gateway *gateway)
{
    struct http_sources sources = {
        .image = gateway->image,
        .journal = history_journal(gateway->history),
        .history = history_search_source(gateway->history),
        .modbus = gateway->modbus,
        .modbus_settings = &gateway->config->modbus,
    };
    return http_server_start(&gateway->config->http, &sources);
}

/* They start in this order, and stop in the reverse order. */
static const struct bridge bridges[] = {
    {offsetof(struct config, modbus.enabled), start_modbus, modbus_server_stop, false},
    {offsetof(struct config, mqtt.enabled), start_mqtt, client_stop, true},
    {offsetof(struct config, sparkplug.enabled), start_sparkplug, client_stop, true},
    {offsetof(struct config, http.enabled), start_http, http_server_stop, false},
};
_Static_assert(ARRAY_LENGTH(bridges) <= MAX_BRIDGES, "raise MAX_BRIDGES");

static bool start_bridges(struct gateway *gateway)
{
    for (size_t i = 0; i < ARRAY_LENGTH(bridges); i++) {
        if (*(const bool *)((const char *)gateway->config + bridges[i].enabled_offset)) {
            gateway->bridges[i] = bridges[i].start(gateway);
            if (gateway->bridges[i] == NULL) {
                return false;
            }
        }
    }
    return true;
}

/* Returns false if a thread of one of them is stuck. */
static bool stop_bridges(struct gateway *gateway, bool after_buses)
{
    bool have_ended = true;
    for (size_t i = ARRAY_LENGTH(bridges); i-- > 0;) {
        if (gateway->bridges[i] != NULL && bridges[i].outlasts_buses == after_buses) {
            have_ended &= bridges[i].stop(gateway->bridges[i]);
        }
    }
    return have_ended;
}

/* ---- Starting and stopping ---- */

static bool start_savers(struct gateway *gateway)
{
    struct savers *savers = &gateway->savers;
    savers->stops =
        stop_markers_start(&gateway->state_dir, gateway->image, gateway->config->modbus.enabled);
    struct notes_file *file = notes_file_open(&gateway->state_dir, gateway->config, gateway->image);
    if (file != NULL) {
        savers->notes = saver_start("save-devices", notes_file_save, notes_file_close, file);
    }
    return savers->stops != NULL && savers->notes != NULL;
}

/* The buses come last: a daemon that cannot start must not have touched a valve. */
static bool start_parts(struct gateway *gateway, const sigset_t *stop_signals)
{
    const struct config *config = gateway->config;
    gateway->recorder = recorder_create(&config->plant, config->state_dir, config->recordings);
    if (gateway->recorder == NULL || !recorder_start(gateway->recorder)) {
        log_error("cannot start the flight recorder: out of memory or descriptors");
        return false;
    }
    struct history_settings settings = {config->state_dir, config->history_events,
                                        config->mqtt.enabled, gateway->recorder};
    gateway->image = image_create(&config->plant);
    gateway->history = gateway->image != NULL ? history_start(&settings, gateway->image) : NULL;
    if (gateway->history == NULL || !start_savers(gateway)) {
        log_error("cannot start: out of memory or descriptors");
        return false;
    }
    struct gateway_status status = image_read_gateway(gateway->image);

    gateway->control =
        control_server_start(config->socket, gateway->image, gateway->history, gateway->savers);
    if (gateway->control == NULL || !start_bridges(gateway)) {
        return false;
    }
    gateway->loop =
        bus_loop_start(config, gateway->image, gateway->recorder, status.all_stop, stop_signals);
    return gateway->loop != NULL;
}

/*
 * MCL_FUTURE is not used: under a small limit it makes later allocations fail, and the bus thread
 * allocates nothing. MCL_ONFAULT leaves out the parts of the libraries that are never used.
 */
static void realtime_lock_memory(void)
{
    if (mlockall(MCL_CURRENT | MCL_ONFAULT) != 0) {
        log_info("locking memory is not permitted, so swapping can delay the cycle");
    }
}

static void serve(struct gateway *gateway)
{
    const struct plant_spec *plant = &gateway->config->plant;
    realtime_lock_memory();
    /* If this fails, the valves still need their loop. systemd gives up waiting, and restarts. */
    struct supervisor *supervisor = supervisor_start(gateway->image);
    log_info("valvegate " VALVEGATE_VERSION " is running as %s (buses: %zu, valves: %zu)",
             plant->name, plant->bus_count, plant->valve_count);
    while (!bus_loop_has_ended(gateway->loop)) {
        bus_loop_wait(gateway->loop);
        saver_wake(gateway->savers.stops);
        saver_wake(gateway->savers.notes);
    }
    supervisor_stop(supervisor);
}

/* Returns false if a thread is stuck, and may still use what is left. */
static bool stop_parts(struct gateway *gateway)
{
    bool have_ended = stop_bridges(gateway, false);
    if (gateway->loop != NULL) {
        bus_loop_destroy(gateway->loop);
        history_flush(gateway->history, FLUSH_TIMEOUT_MS);
    }
    control_server_stop(gateway->control);
    have_ended &= saver_stop(gateway->savers.stops);
    have_ended &= saver_stop(gateway->savers.notes);
    have_ended &= stop_bridges(gateway, true);
    if (!have_ended || !history_stop(gateway->history) || !recorder_destroy(gateway->recorder)) {
        log_warning("the broker or the disk does not answer; not waiting for it");
        return false;
    }
    image_destroy(gateway->image);
    interface_locks_release(&gateway->interface_locks);
    state_dir_close(&gateway->state_dir);
    return true;
}

int gateway_run(const struct config *config)
{
    sigset_t stop_signals = block_stop_signals();
    mqtt_bridge_prepare_process();
    /* Jansson seeds its hashing on first use, which is not safe beside other threads. */
    json_object_seed(0);
    if (!logger_start()) {
        return EXIT_FAILURE;
    }
    struct gateway gateway = {.config = config};
    int status = EXIT_FAILURE;
    if (state_dir_open(&gateway.state_dir, config->state_dir) &&
        interface_locks_take(&gateway.interface_locks, config) &&
        start_parts(&gateway, &stop_signals)) {
        serve(&gateway);
        status = EXIT_SUCCESS;
    }
    bool is_clean = stop_parts(&gateway);
    if (status == EXIT_SUCCESS) {
        log_info("stopped");
    }
    logger_stop();
    if (!is_clean) {
        /* The libraries' exit handlers would free what that thread is using. */
        _exit(status);
    }
    return status;
}
