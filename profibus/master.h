/*
 * A DP class 1 master, and the only master on its line. It decides whose turn it is: stops first,
 * then each slave's outputs once a cycle, and all else in the time that is left. It is passive:
 * bytes and the time go in, bytes and deadlines come out.
 */
#ifndef PROFIBUS_MASTER_H
#define PROFIBUS_MASTER_H

#include "profibus/dp.h"
#include "profibus/station.h"

/* Makes the live list: which addresses answer, and what they are. It changes no station. */
struct survey_entry {
    bool is_present;
    bool has_ident;
    uint16_t ident;
    size_t data_size; /* if outputs and inputs have the same size; else 0 */
};

struct survey {
    bool is_running;
    uint8_t address;
    enum {
        SURVEY_STATUS,
        SURVEY_DIAGNOSIS,
        SURVEY_CONFIGURATION
    } step;
    bool skipped[FDL_MAX_ADDRESS + 1];
    struct survey_entry entries[FDL_MAX_ADDRESS + 1];
};

/* Call it after `skipped` has been filled in. */
void survey_begin(struct survey *survey);

/* Call these while the survey is running. `reply` is NULL if none has come. */
void survey_ask(const struct survey *survey, struct telegram *request);
void survey_take(struct survey *survey, const struct telegram *reply);

void survey_entry_take_configuration(struct survey_entry *entry, const uint8_t *bytes, size_t size);

struct dp_master_settings {
    uint8_t address;
    uint32_t bitrate;
    int64_t cycle_us;
    int64_t slot_us; /* the port's delay in both directions, beside the time on the wire */
    uint32_t watchdog_ms;
    int64_t silence_limit_us; /* a slave is lost after this */
    size_t station_count;

    void *context;
    /* The master has gone silent because of `other_master`, and has dropped every station. */
    void (*yielded)(void *context, uint8_t other_master, int64_t now_us);
    void (*resumed)(void *context, int64_t now_us);
};

struct dp_master_counters {
    uint32_t received;
    uint32_t ignored;
    uint32_t damaged;
    uint32_t unanswered; /* by slaves that are present */
    uint32_t cycles_skipped;
};

struct dp_master;

/* NULL when out of memory. Its link is down at first. */
struct dp_master *dp_master_create(const struct dp_master_settings *settings);
void dp_master_destroy(struct dp_master *master);

/* Call it `station_count` times at most. */
struct dp_station *dp_master_add(struct dp_master *master, const struct dp_station_setup *setup,
                                 const struct dp_station_client *client);

/* Neither tells the stations' clients. */
void dp_master_link_up(struct dp_master *master, int64_t now_us);
void dp_master_link_down(struct dp_master *master, int64_t now_us);

void dp_master_advance(struct dp_master *master, int64_t now_us);
int64_t dp_master_deadline(const struct dp_master *master);

void dp_master_receive(struct dp_master *master, const uint8_t *bytes, size_t size, int64_t now_us);

/* The size of the telegram to send now, or 0; and when to ask again, or NEVER. */
size_t dp_master_next(struct dp_master *master, uint8_t out[TELEGRAM_MAX_BYTES], int64_t now_us);
int64_t dp_master_next_us(const struct dp_master *master);

/* Sends every slave its outputs twice, then Clear, and falls silent. */
void dp_master_close(struct dp_master *master);
bool dp_master_is_closed(const struct dp_master *master);

bool dp_master_is_yielding(const struct dp_master *master);
struct dp_master_counters dp_master_counters(const struct dp_master *master);

/* The bit times of its requests, their replies and the pauses, since the last call. */
uint64_t dp_master_take_bits(struct dp_master *master);

/* The survey makes the live list. It has ended when `is_running` is false. */
void dp_master_begin_survey(struct dp_master *master);
void dp_master_end_survey(struct dp_master *master);
const struct survey *dp_master_survey(const struct dp_master *master);

#endif
