/* One read or write of a parameter by slot and index, by the parameter channel or by DP-V1. */
#ifndef PROFIBUS_TRANSFER_H
#define PROFIBUS_TRANSFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TRANSFER_DATA_SIZE 64

enum transfer_outcome {
    TRANSFER_DONE,
    TRANSFER_REFUSED,    /* by the slave, with `error` */
    TRANSFER_NO_ANSWER,  /* a write may or may not have been made */
    TRANSFER_NO_SERVICE, /* the slave does not have that service */
};

struct transfer {
    uint8_t slot;
    uint8_t index;
    bool write;
    /* What to write, or how much to read; then what has been read. High byte first. */
    size_t size;
    uint8_t data[TRANSFER_DATA_SIZE];

    enum transfer_outcome outcome;
    uint32_t error;
    const char *error_text; /* static */
};

#endif
