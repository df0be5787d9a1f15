/* Loads each named file once. */
#include "config/yaml/files.h"

#include "base/text.h"

#include <stdlib.h>
#include <sys/stat.h>

const struct named_file *files_open(struct named_file **files, const struct file_kind *kind,
                                    const char *path)
{
    static const struct named_file no_memory = {.fault.text = "there is not enough memory"};
    /* A file that is not there matches no other. Its `load` tells the cause. */
    struct stat status;
    bool exists = stat(path, &status) == 0;
    for (const struct named_file *file = *files; exists && file != NULL; file = file->next) {
        if (file->kind == kind && file->device == status.st_dev && file->inode == status.st_ino) {
            return file;
        }
    }
    struct named_file *file = calloc(1, sizeof *file);
    if (file == NULL) {
        return &no_memory;
    }
    *file = (struct named_file){*files, kind, .device = exists ? status.st_dev : 0,
                                .inode = exists ? status.st_ino : 0};
    *files = file;
    if (exists && S_ISFIFO(status.st_mode)) {
        text_copy(file->fault.text, sizeof file->fault.text,
                  "it is a pipe, which could hold up the start for ever; name a file");
    } else {
        file->content = kind->load(path, &file->fault);
    }
    return file;
}

void files_release(struct named_file *files)
{
    while (files != NULL) {
        struct named_file *next = files->next;
        if (files->content != NULL && files->kind->release != NULL) {
            files->kind->release(files->content);
        }
        free(files);
        files = next;
    }
}
