#include "base/machine.h"

#include <stdio.h>
#include <string.h>

#define MACHINE_ID_SIZE 33
#define FNV_BASIS 2166136261U
#define FNV_PRIME 16777619U

/* FNV-1a, with the closing zero, so that two texts cannot run into each other. */
static uint32_t hash_text(uint32_t hash, const char *text)
{
    size_t size = strlen(text) + 1;
    for (size_t i = 0; i < size; i++) {
        hash = (hash ^ (unsigned char)text[i]) * FNV_PRIME;
    }
    return hash;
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

uint32_t machine_hash(const char *gateway_name, const char *purpose)
{
    char machine_id[MACHINE_ID_SIZE] = "";
    read_id("/etc/machine-id", machine_id, sizeof machine_id);
    return hash_text(hash_text(hash_text(FNV_BASIS, machine_id), gateway_name), purpose);
}
