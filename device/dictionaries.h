/* The objects of each device family, as its manual lists them. docs/parameters/ shows them. */
#ifndef DEVICE_DICTIONARIES_H
#define DEVICE_DICTIONARIES_H

#include "valve/parameter/parameter.h"

/* These four share their rows. */
extern const struct dictionary dictionary_rexroth_ifb;
extern const struct dictionary dictionary_rexroth_iac_pq;
extern const struct dictionary dictionary_rexroth_iac_flow;
extern const struct dictionary dictionary_rexroth_iac_axis;

extern const struct dictionary dictionary_rexroth_sydfec;
extern const struct dictionary dictionary_danfoss_pve_ci;

#endif
