/* Checks the recordings that events name against the recorder's files. */
#include "daemon/history/recording_names.h"

#include "valve/error/journal.h"

#include <stdlib.h>
#include <string.h>

void recording_names_release(struct recording_names *files)
{
    free(files->names);
}

void recording_names_check(struct recording_names *files, struct record *record)
{
    if (files->recorder != NULL && record->recording[0] != '\0' &&
        !recorder_has(files->recorder, record->recording)) {
        record->recording[0] = '\0';
    }
}

void recording_names_add(struct recording_names *files, struct record *record)
{
    recording_names_check(files, record);
    if (files->recorder == NULL || record->recording[0] == '\0') {
        return;
    }
    for (size_t i = files->count; i > 0; i--) {
        if (strcmp(files->names[i - 1], record->recording) == 0) {
            return;
        }
    }
    void *names = reallocarray(files->names, files->count + 1, sizeof *files->names);
    if (names == NULL) {
        record->recording[0] = '\0';
        return;
    }
    files->names = names;
    memcpy(files->names[files->count++], record->recording, RECORDING_NAME_SIZE);
}

void recording_names_follow(struct recording_names *files)
{
    if (files->recorder == NULL || recorder_revision(files->recorder) == files->revision) {
        return;
    }
    files->revision = recorder_revision(files->recorder);
    for (size_t i = files->count; i > 0; i--) {
        if (!recorder_has(files->recorder, files->names[i - 1])) {
            journal_drop_recording(files->journal, files->names[i - 1]);
            memmove(files->names[i - 1], files->names[--files->count], RECORDING_NAME_SIZE);
        }
    }
}
