/* Identifies this machine, and its present boot. */
#ifndef BASE_HOST_IDENTITY_H
#define BASE_HOST_IDENTITY_H

#include <stdint.h>

/*
 * A number for naming something on this machine. It is the same at every start, and differs
 * between machines even if their configurations are copies.
 */
uint32_t machine_hash(const char *gateway_name, const char *purpose);

/* The same for a given machine. It must not change: MQTT client ids and J1939 NAMEs use it. */
uint32_t machine_hash_of(const char *machine_id, const char *gateway_name, const char *purpose);

#define MACHINE_BOOT_ID_SIZE 37

/* A text that changes whenever Linux starts; empty if it is not known. */
void machine_boot_id(char id[MACHINE_BOOT_ID_SIZE]);

#endif
