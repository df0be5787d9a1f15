/* What a master needs from a slave's GSD file: its ident number, and the bytes of its start-up. */
#ifndef PROFIBUS_GSD_H
#define PROFIBUS_GSD_H

#include "profibus/dp.h"

#define GSD_MAX_SIZE ((size_t)1024 * 1024)
#define GSD_MAX_MODULES 2000
#define GSD_NAME_SIZE 128

struct gsd_module {
    char name[GSD_NAME_SIZE]; /* UTF-8, without spaces at its ends */
    struct dp_bytes configuration;
    struct dp_bytes parameters; /* with their defaults */
};

struct gsd {
    uint16_t ident;
    bool has_dpv1;
    struct dp_bytes parameters; /* the station's own; those of its modules follow them */
    size_t module_count;
    struct gsd_module *modules;
};

struct gsd_mistake {
    unsigned line; /* 0 if it is the file as a whole */
    char text[160];
};

/* Takes Latin-1, UTF-8 and UTF-16. gsd_release must follow, also if it fails. */
bool gsd_read(const char *bytes, size_t size, struct gsd *gsd, struct gsd_mistake *mistake);
void gsd_release(struct gsd *gsd);

#endif
