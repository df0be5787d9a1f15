/* A device's objects: constant rows that describe them, and their values in RAM and EEPROM. */
#ifndef SIM_CANOPEN_DICTIONARY_H
#define SIM_CANOPEN_DICTIONARY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIM_LAST_COMMUNICATION_INDEX 0x1FFF
#define SIM_TEXT_SIZE 48
#define SIM_BANKS 6

enum sim_data {
    SIM_U8,
    SIM_I8,
    SIM_U16,
    SIM_I16,
    SIM_U32,
    SIM_I32,
    SIM_F32, /* its value is its bits */
    SIM_STRING,
};

enum sim_access {
    SIM_CONSTANT, /* read-only, and the same after every boot */
    SIM_LIVE,     /* read-only, and kept up to date by the device */
    SIM_PROCESS,  /* writable, and lost at a boot */
    SIM_STORABLE, /* writable, and lost at a boot unless the store command came first */
    SIM_EEPROM,   /* every write goes into the EEPROM */
    SIM_ACTION,   /* a write starts an action, and does not change the value */
};

#define SIM_PLUS_NODE_ID 0x01U /* the node id is added to `initial` */
#define SIM_HEARD_ID 0x02U     /* a COB-ID whose frames the device listens to */
#define SIM_RPDO_MAPPABLE 0x04U
#define SIM_TPDO_MAPPABLE 0x08U
#define SIM_WRITE_ONLY 0x10U
#define SIM_PLUS_SERIAL 0x20U /* the device's own number is added to `initial` */
#define SIM_CALIBRATED                                                                             \
    0x40U                 /* each replacement device has its own value, a little above `initial` */
#define SIM_HIDDEN 0x100U /* it starts as removed */
#define SIM_BANKED 0x80U  /* it has SIM_BANKS values, or selects one of them */

struct sim_row {
    uint16_t index;
    uint8_t sub;
    enum sim_data data;
    enum sim_access access;
    unsigned flags;
    int64_t initial;
    int64_t min;      /* with `max`, both 0 for all that the data type holds */
    int64_t max;      /* of a string that can be written, its length */
    const char *text; /* SIM_STRING */
};

/* A list of tables ends with one that has no rows. */
struct sim_table {
    const struct sim_row *rows;
    size_t count;
};

struct sim_object {
    uint32_t key;
    bool removed;
    const struct sim_row *row;
    int64_t value;
    int64_t saved; /* what the next boot loads */
    int64_t wear_since_us;
    unsigned wear_writes;
    unsigned eeprom_writes;
    char text[SIM_TEXT_SIZE];
    char saved_text[SIM_TEXT_SIZE];
};

struct sim_dictionary {
    struct sim_object *objects; /* in order of index and sub-index */
    size_t count;
    uint8_t node_id;
};

/* False if out of memory. The objects have no values until they are renewed. */
bool sim_dictionary_init(struct sim_dictionary *dictionary, const struct sim_table *tables);

/* Gives the objects the values of a new device, which is replacement number `spare`. */
void sim_dictionary_renew(struct sim_dictionary *dictionary, uint8_t node_id, uint32_t serial,
                          unsigned spare);

/* Moves the identifiers to another node id; with `keeps_stored`, only the read-only ones. */
void sim_dictionary_renumber(struct sim_dictionary *dictionary, uint8_t node_id, bool keeps_stored);
void sim_dictionary_free(struct sim_dictionary *dictionary);

/* NULL if there is none. Finds removed objects too. */
struct sim_object *sim_dictionary_find(const struct sim_dictionary *dictionary, uint16_t index,
                                       uint8_t sub);

/* Whether any sub-index of it has not been removed. */
bool sim_dictionary_has_index(const struct sim_dictionary *dictionary, uint16_t index);

/* Loads the saved values of the objects up to `last_index`. */
void sim_dictionary_load(struct sim_dictionary *dictionary, uint16_t last_index);

/* Saves the storable objects. False if that changed nothing. */
bool sim_dictionary_store(struct sim_dictionary *dictionary);

/* Puts the factory values of the storable objects where the next load finds them. */
void sim_dictionary_restore(struct sim_dictionary *dictionary);

/* In bytes. */
size_t sim_row_size(const struct sim_row *row);

/* The number that the low bytes of `bits` stand for. */
int64_t sim_row_decode(const struct sim_row *row, uint64_t bits);

#endif
