/* How long things take on a PROFIBUS line. */
#ifndef PROFIBUS_TIMING_H
#define PROFIBUS_TIMING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The pause before a request: 33 bits for the stations to synchronise, and a margin. */
#define IDLE_BITS 37

/* The rates that a serial port can have, ascending. 0 past the last. */
uint32_t timing_bitrate_at(size_t index);

/* The longest that a slave may take to begin its reply (max Tsdr), in bits. */
unsigned timing_reply_delay_bits(uint32_t bitrate);

/* A request and its reply, with that many bytes of payload each, and the pauses before them. */
unsigned timing_exchange_bits(uint32_t bitrate, size_t request, size_t reply);

int64_t timing_bits_to_us(uint32_t bitrate, size_t bits);

#endif
