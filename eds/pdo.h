/* The PDOs that a file describes. */
#ifndef EDS_PDO_H
#define EDS_PDO_H

#include "eds/eds.h"

#define EDS_PDOS_EACH_WAY 512
#define EDS_MAX_MAPPED 64

/* Lower indices are data types, which a mapping uses to leave a gap. */
#define EDS_FIRST_OBJECT 0x1000

struct eds_mapped {
    uint16_t index;
    uint8_t sub;
    uint8_t bits;
    unsigned line;
};

struct eds_pdo {
    bool is_received;                  /* by the device */
    unsigned number;                   /* from 1 */
    const struct eds_variable *cob_id; /* these two may be NULL */
    const struct eds_variable *transmission;
    size_t count;
    struct eds_mapped mapped[EDS_MAX_MAPPED];
};

/* Goes through the RPDOs and then the TPDOs. `pdo` starts as zeros. False after the last. */
bool eds_next_pdo(const struct eds *eds, struct eds_pdo *pdo);

/* One PDO, by its number from 1. False if the file lacks it. */
bool eds_get_pdo(const struct eds *eds, bool is_received, unsigned number, struct eds_pdo *pdo);

#endif
