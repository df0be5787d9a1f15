/* The files that valves name. Each is read once, however many name it and under whatever path. */
#ifndef CONFIG_YAML_FILES_H
#define CONFIG_YAML_FILES_H

#include "config/yaml/report.h"

#include <sys/types.h>

struct file_fault {
    unsigned line; /* 0 if it is about the whole file */
    char text[REPORT_TEXT_SIZE];
};

struct file_kind {
    /* NULL, and `fault` says why, if the file cannot be used. */
    void *(*load)(const char *path, struct file_fault *fault);
    /* NULL if the file's first user takes over the content. */
    void (*release)(void *content);
};

struct named_file {
    struct named_file *next;
    const struct file_kind *kind;
    dev_t device;
    ino_t inode;
    void *content; /* NULL if it cannot be used */
    struct file_fault fault;
};

/* `*files` starts as NULL. The result is valid until files_release. */
const struct named_file *files_open(struct named_file **files, const struct file_kind *kind,
                                    const char *path);

void files_release(struct named_file *files);

#endif
