#include "daemon/gateway.h"

#include "base/log.h"
#include "bridge/http/server.h"
#include "bridge/modbus/server.h"
#include "bridge/mqtt/bridge.h"
#include "bridge/sparkplug/bridge.h"
#include "daemon/bus_loop.h"
#include "daemon/control/server.h"
#include "daemon/history/history.h"
#include "daemon/interface_lock.h"
#include "daemon/logger.h"
#include "daemon/realtime.h"
#include "daemon/recorder/recorder.h"
#include "daemon/state/notes_file.h"
#include "daemon/state/stop_markers.h"
#include "daemon/supervisor.h"

#include <jansson.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define FLUSH_TIMEOUT_MS 1000

struct gateway {
    const struct config *config;
    struct state_dir state_dir;
    struct savers savers;
    struct interface_locks interface_locks;
    struct image *image;
    struct recorder *recorder;
    struct history *history;
    struct control_server *control;
    struct modbus_server *modbus;
    struct mqtt_bridge *mqtt;
    struct sparkplug_bridge *sparkplug;
    struct http_server *http;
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
    /* A limit on file size is to be a failed write, like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    return signals;
}

static bool start_http(struct gateway *gateway)
{
    const struct config *config = gateway->config;
    struct http_sources sources = {
        .image = gateway->image,
        .journal = history_journal(gateway->history),
        .history = history_search_source(gateway->history),
        .modbus = gateway->modbus,
        .modbus_settings = &config->modbus,
    };
    gateway->http = http_server_start(&config->http, &sources);
    return gateway->http != NULL;
}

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
    struct gateway_status status;
    image_read_gateway(gateway->image, &status);

    struct journal *journal = history_journal(gateway->history);
    gateway->control =
        control_server_start(config->socket, gateway->image, gateway->history, gateway->savers);
    if (gateway->control == NULL) {
        return false;
    }
    if (config->modbus.enabled) {
        gateway->modbus = modbus_server_start(&config->modbus, gateway->image, journal);
        if (gateway->modbus == NULL) {
            return false;
        }
    }
    if (config->mqtt.enabled) {
        gateway->mqtt = mqtt_bridge_start(&config->mqtt, gateway->image, journal);
        if (gateway->mqtt == NULL) {
            return false;
        }
    }
    if (config->sparkplug.enabled) {
        gateway->sparkplug = sparkplug_bridge_start(&config->sparkplug, gateway->image, journal);
        if (gateway->sparkplug == NULL) {
            return false;
        }
    }
    if (config->http.enabled && !start_http(gateway)) {
        return false;
    }
    gateway->loop =
        bus_loop_start(config, gateway->image, gateway->recorder, status.all_stop, stop_signals);
    return gateway->loop != NULL;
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

/* False if a thread is stuck, and may still use what is left. */
static bool stop_parts(struct gateway *gateway)
{
    bool has_http_ended = http_server_stop(gateway->http);
    modbus_server_stop(gateway->modbus);
    if (gateway->loop != NULL) {
        bus_loop_destroy(gateway->loop);
        history_flush(gateway->history, FLUSH_TIMEOUT_MS);
    }
    control_server_stop(gateway->control);
    bool has_saved = saver_stop(gateway->savers.stops);
    has_saved &= saver_stop(gateway->savers.notes);
    bool has_sparkplug_ended = sparkplug_bridge_stop(gateway->sparkplug);
    if (!mqtt_bridge_stop(gateway->mqtt) || !has_sparkplug_ended || !has_http_ended || !has_saved ||
        !history_stop(gateway->history) || !recorder_destroy(gateway->recorder)) {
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
