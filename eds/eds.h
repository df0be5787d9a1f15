/* A CANopen device's description, as read from an EDS or DCF file (CiA 306). */
#ifndef EDS_EDS_H
#define EDS_EDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EDS_MAX_SIZE ((size_t)16 * 1024 * 1024)
#define EDS_MAX_VARIABLES 250000
#define EDS_MAX_WARNINGS 1000
#define EDS_NOTE_SIZE 240

/* The data types of CiA 301. */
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

enum eds_access {
    EDS_RO,
    EDS_WO,
    EDS_RW,
    EDS_RWR, /* process input */
    EDS_RWW, /* process output */
    EDS_CONST,
};

/* The bits of ObjFlags. */
#define EDS_REFUSES_DOWNLOAD 1U
#define EDS_REFUSES_SCAN 2U

struct eds_value {
    const char *text; /* as written; NULL if the file gives no valid value */
    union {
        int64_t number; /* an UNSIGNED64's bits may make it negative */
        double real;
    };
    bool adds_node_id;
};

struct eds_variable {
    uint16_t index;
    uint8_t sub;
    const char *name;
    const char *parent; /* the name of its array or record; NULL if it stands alone */
    const struct eds_type *type;
    enum eds_access access;
    bool is_mappable;
    uint32_t flags;
    struct eds_value initial;    /* DefaultValue */
    struct eds_value configured; /* a DCF's ParameterValue */
    struct eds_value low;
    struct eds_value high;
    unsigned line;
};

/* A text is empty, and a number is 0, if the file does not give it. */
struct eds_identity {
    const char *vendor_name;
    const char *product_name;
    const char *order_code;
    uint32_t vendor;
    uint32_t product;
    uint32_t revision;
    uint8_t node_id; /* of a DCF */
};

/* A warning or a failure. */
struct eds_note {
    unsigned line; /* 0 if it is about the whole file */
    char text[EDS_NOTE_SIZE];
};

/* All its texts are plain UTF-8. */
struct eds {
    struct eds_identity identity;
    size_t count;
    struct eds_variable *variables; /* by index and sub-index */
    size_t warning_count;
    struct eds_note *warnings; /* by line */
    size_t warnings_left_out;
    char *text;
};

/* NULL if the file cannot be used; `failure` then says why. */
struct eds *eds_load(const char *path, struct eds_note *failure);
struct eds *eds_parse(const char *bytes, size_t size, struct eds_note *failure);

/* `eds` may be NULL. */
void eds_free(struct eds *eds);

/* NULL if there is no such variable. `eds` may be NULL. */
const struct eds_variable *eds_find(const struct eds *eds, uint16_t index, uint8_t sub);

/* What a DCF has configured, or else the default. */
const struct eds_value *eds_value_of(const struct eds_variable *variable);

/* That value as a whole number, for one node. False, with `number` unchanged, if it has none. */
bool eds_number(const struct eds *eds, uint16_t index, uint8_t sub, uint8_t node_id,
                uint32_t *number);

/* The value of 0x1018:02, or 0. ProductNumber is not used: it is often a catalogue number. */
uint32_t eds_product_code(const struct eds *eds);

const char *eds_access_name(enum eds_access access);

static inline bool eds_is_readable(const struct eds_variable *variable)
{
    return variable->access != EDS_WO;
}

static inline bool eds_is_writable(const struct eds_variable *variable)
{
    return variable->access != EDS_RO && variable->access != EDS_CONST;
}

#endif
