/* The devices that a configuration names, on their buses. It logs each change of their state. */
#ifndef SIM_PROGRAM_PLANT_H
#define SIM_PROGRAM_PLANT_H

#include "sim/network.h"
#include "valve/spec.h"

#include <stdio.h>

struct plant {
    const struct plant_spec *spec;
    struct sim_network *networks[MAX_BUSES];
    struct sim_device *devices[MAX_SLOT]; /* of spec->valves */
};

/* Keeps `spec`, and must not move. Logs the cause if it fails; plant_free follows in either case.
 */
bool plant_init(struct plant *plant, const struct plant_spec *spec);
void plant_free(struct plant *plant);

/* Each shows the valves from index `first` up to, but without, `end`. */
void plant_print(const struct plant *plant, size_t first, size_t end, FILE *out);
void plant_print_json(const struct plant *plant, size_t first, size_t end, FILE *out);

/* Such as "operational, enabled, errors 0x8381". */
void plant_describe(const struct sim_status *status, char *out, size_t size);

#endif
