/* Loads configurations from text, as the file /etc/vg/a.yaml. */
#ifndef TESTS_UNIT_CONFIG_LOADING_H
#define TESTS_UNIT_CONFIG_LOADING_H

#include "config/config.h"

/* Lines 1 and 2. */
#define ONE_BUS "buses:\n- {name: main, link: 'socketcan:can0', bitrate: 250000}\n"

/* Lines 1 to 4, with a valve whose last keys are `keys`. */
#define PVE(keys)                                                                                  \
    ONE_BUS "valves:\n- {name: boom, slot: 1, type: danfoss-pve-ci, control: none, " keys "}\n"

/* `*messages` has no file names, and is for the caller to free. */
struct config *load_bytes(const char *bytes, size_t size, char **messages);

/* Fails the test on any message. */
struct config *load_good(const char *text);

/* Fails the test unless the text is refused with exactly these messages. */
void assert_refused(const char *text, const char *expected);

/* The same for one message, on this line, that contains `part`. */
void assert_one_mistake(const char *text, unsigned line, const char *part);
void assert_one_mistake_in(const char *bytes, size_t size, unsigned line, const char *part);

/* Fails the test unless the text is taken, with a message that contains `part`. */
void assert_taken_with(const char *text, const char *part);

#endif
