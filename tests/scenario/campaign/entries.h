/* The configuration file of a made-up plant, and the ways in which it changes between two runs. */
#ifndef CAMPAIGN_ENTRIES_H
#define CAMPAIGN_ENTRIES_H

#include "tests/scenario/campaign/checker.h"
#include "tests/scenario/campaign/rng.h"

#define YAML_SIZE 8192
#define ENTRY_NAME "v%u"

/* What the file says of one device. */
struct entry {
    const struct model *model;
    unsigned bus;
    unsigned address;
    unsigned name;         /* its number in ENTRY_NAME */
    unsigned slot;         /* also its place in the file */
    unsigned heartbeat_id; /* 0 leaves it to the gateway */
    unsigned timeout_ms;
    const char *owner; /* NULL if it never has one */
    bool is_inverted;
    bool has_parameters;
    bool is_removed;
    bool is_disowned;
};

struct entries {
    char buses[YAML_SIZE];
    size_t count;
    struct entry of[CAMPAIGN_MAX_VALVES]; /* by device */
    unsigned last_name;
    bool has_heartbeat_ids;
};

/* All are in the file, in the order of their devices. */
void entries_make_up(struct entries *entries, struct rng *rng);

/* One change, to the entry of that device if it allows that. */
void entries_change(struct entries *entries, size_t device, struct rng *rng,
                    struct statistics *statistics);

/* The `buses` and `valves` of the file. */
void entries_write(const struct entries *entries, char yaml[YAML_SIZE]);

#endif
