/* The bus thread: it runs the plant on its links, in real time. */
#ifndef DAEMON_BUS_LOOP_H
#define DAEMON_BUS_LOOP_H

#include "config/config.h"
#include "daemon/recorder/recorder.h"
#include "valve/image/image.h"

#include <signal.h>
#include <stdbool.h>

struct bus_loop;

/*
 * The loop itself receives `stop_signals`, which every thread must block. So making the valves safe
 * waits for no other thread. Logs the cause if it returns NULL.
 */
struct bus_loop *bus_loop_start(const struct config *config, struct image *image,
                                struct recorder *recorder, unsigned all_stop,
                                const sigset_t *stop_signals);

/* Waits until all-stop or a device's memory changes, or the loop ends. */
void bus_loop_wait(struct bus_loop *loop);

/* Returns true once a signal has come and the valves have been sent their safe commands. */
bool bus_loop_has_ended(const struct bus_loop *loop);

/* Call this only after it has ended. */
void bus_loop_destroy(struct bus_loop *loop);

#endif
