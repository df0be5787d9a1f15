/* The data types of CiA 301. */
#ifndef EDS_TYPES_H
#define EDS_TYPES_H

#include <stdbool.h>
#include <stdint.h>

enum eds_kind {
    EDS_UNSIGNED,
    EDS_SIGNED,
    EDS_REAL,
    EDS_TEXT,
    EDS_BYTES, /* and everything else that is no number */
};

struct eds_type {
    uint16_t code;
    const char *name; /* "UNSIGNED16" */
    enum eds_kind kind;
    unsigned bits; /* 0 if its length is not fixed */
};

/* Used for a type that is missing, or is a vendor's own. */
extern const struct eds_type eds_unknown_type;

/* NULL if there is none. A name may be in any letter case. */
const struct eds_type *eds_type_of_code(uint32_t code);
const struct eds_type *eds_type_of_name(const char *name);

static inline bool eds_type_is_whole(const struct eds_type *type)
{
    return type->kind == EDS_UNSIGNED || type->kind == EDS_SIGNED;
}

#endif
