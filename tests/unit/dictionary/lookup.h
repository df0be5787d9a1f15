/* The rows that these tests look at. */
#ifndef TESTS_UNIT_DICTIONARY_LOOKUP_H
#define TESTS_UNIT_DICTIONARY_LOOKUP_H

#include "device/catalog.h"
#include "tests/testing.h"
#include "valve/parameter/text.h"

#include <stdlib.h>

#define IFB "rexroth-ifb"
#define PQ "rexroth-iac-pq"
#define FLOW "rexroth-iac-flow"
#define AXIS "rexroth-iac-axis"
#define SYDFEC "rexroth-sydfec"
#define PVE "danfoss-pve-ci"

static inline const struct parameter *row_of(const char *type, const char *key)
{
    char why[PARAMETER_TEXT_SIZE];
    const struct parameter *row =
        parameter_find(catalog_find(type)->dictionary, key, why, sizeof why);
    if (row == NULL) {
        fail_msg("%s: %s", type, why);
        abort();
    }
    return row;
}

/* Each row of each type that has a dictionary. */
static inline void for_each_row(void (*check)(const struct valve_type *type,
                                              const struct parameter *row))
{
    const struct valve_type *type = NULL;
    for (size_t t = 0; (type = catalog_type_at(t)) != NULL; t++) {
        for (size_t i = 0; type->dictionary != NULL && i < type->dictionary->row_count; i++) {
            if (dictionary_has(type->dictionary, &type->dictionary->rows[i])) {
                check(type, &type->dictionary->rows[i]);
            }
        }
    }
}

#define expect_of_row(row, condition)                                                              \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg("%s: not so: %s", (row)->name, #condition);                                   \
        }                                                                                          \
    } while (0)

#endif
