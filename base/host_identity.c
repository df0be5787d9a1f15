/* Reads the machine id and the boot id from Linux. */
#include "base/host_identity.h"

#include "base/hash.h"

#include <stdio.h>
#include <string.h>

#define MACHINE_ID_SIZE 33

/* The closing zero is hashed too, so that "ab", "c" differs from "a", "bc". */
static uint32_t hash_text(uint32_t hash, const char *text)
{
    return hash_32(hash, text, strlen(text) + 1);
}

static void read_id(const char *path, char *id, size_t size)
{
    id[0] = '\0';
    FILE *file = fopen(path, "re");
    if (file != NULL) {
        id[fread(id, 1, size - 1, file)] = '\0';
        fclose(file);
    }
}

void machine_boot_id(char id[MACHINE_BOOT_ID_SIZE])
{
    read_id("/proc/sys/kernel/random/boot_id", id, MACHINE_BOOT_ID_SIZE);
}

uint32_t machine_hash_of(const char *machine_id, const char *gateway_name, const char *purpose)
{
    return hash_text(hash_text(hash_text(HASH_32_START, machine_id), gateway_name), purpose);
}

uint32_t machine_hash(const char *gateway_name, const char *purpose)
{
    char machine_id[MACHINE_ID_SIZE] = "";
    read_id("/etc/machine-id", machine_id, sizeof machine_id);
    return machine_hash_of(machine_id, gateway_name, purpose);
}
