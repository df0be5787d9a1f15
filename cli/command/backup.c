/* `backup`: saves a valve's settings. It reads them all first, so no partial file is written. */
#include "config/backup.h"
#include "base/clock.h"
#include "base/strbuf.h"
#include "base/text.h"
#include "cli/command/parameter_client.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* ---- Saving a file ---- */

/* A file is saved so that its name always refers to the whole old file, or the whole new one. */

/* This is not made from the file's name, which may already have the maximum length. */
#define TEMPORARY_NAME "/.valvectl-XXXXXX"

/* Each step below gives 0 or an errno. */

/* The mode of the file that is replaced, or else the mode of any new file. */
static mode_t mode_for(const char *path)
{
    struct stat status;
    mode_t mask = umask(0);
    umask(mask);
    return stat(path, &status) == 0 ? status.st_mode & 0777 : 0666 & ~mask;
}

static int fill(int fd, const char *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(fd, bytes + done, size - done);
        if (count < 0) {
            return errno;
        }
        done += (size_t)count;
    }
    return fsync(fd) == 0 ? 0 : errno;
}

static int give_name(const char *temporary, const char *path, bool may_replace)
{
    if (renameat2(AT_FDCWD, temporary, AT_FDCWD, path, may_replace ? 0 : RENAME_NOREPLACE) == 0) {
        return 0;
    }
    if (errno != EINVAL && errno != ENOSYS) {
        return errno;
    }
    /* Some file systems lack that flag. */
    if (!may_replace && access(path, F_OK) == 0) {
        return EEXIST;
    }
    return rename(temporary, path) == 0 ? 0 : errno;
}

/* A folder that cannot be read, or a file system that has no such call, leaves nothing to do. */
static int sync_folder(const char *folder)
{
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) {
        return 0;
    }
    int error = fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
    close(fd);
    return error;
}

static int save_in(const char *folder, const char *path, const char *bytes, size_t size,
                   bool may_replace)
{
    char temporary[PATH_MAX + sizeof TEMPORARY_NAME];
    snprintf(temporary, sizeof temporary, "%s" TEMPORARY_NAME, folder);
    int fd = mkstemp(temporary);
    if (fd < 0) {
        return errno;
    }
    /* This may fail: FAT has no modes. */
    fchmod(fd, mode_for(path));
    int error = fill(fd, bytes, size);
    error = close(fd) != 0 && error == 0 ? errno : error;
    error = error != 0 ? error : give_name(temporary, path, may_replace);
    if (error != 0) {
        unlink(temporary);
        return error;
    }
    return sync_folder(folder);
}

/* Returns true once the file and its name are on the disk. Returns false with errno set. */
static bool save_file(const char *path, const char *bytes, size_t size, bool may_replace)
{
    char copy[PATH_MAX];
    if (snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy) {
        errno = ENAMETOOLONG;
        return false;
    }
    /* Signals are blocked for these few steps, so that Ctrl-C leaves no temporary file behind. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    int error = save_in(dirname(copy), path, bytes, size, may_replace);
    sigprocmask(SIG_SETMASK, &before, NULL);
    errno = error;
    return error == 0;
}

/* ---- The backup ---- */

#define COMMENT_COLUMN 52
#define OMITTED_TEXT "a backup does not hold its data type; `valvectl sdo` reads up to %d bytes"

/* A JSON string is a quoted YAML one. */
static int print_quoted(FILE *out, const char *text)
{
    json_t *string = json_string(text);
    char *quoted = json_dumps(string, JSON_ENCODE_ANY);
    int length = fprintf(out, "%s", quoted != NULL ? quoted : "");
    free(quoted);
    json_decref(string);
    return length;
}

/* Names from an EDS can hold anything. */
static int print_scalar(FILE *out, const char *text)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                "0123456789-._ ,%/";
    bool is_plain = text[0] != '\0' && text[strspn(text, plain)] == '\0' &&
                    strchr(" ,%", text[0]) == NULL && strcmp(text, "null") != 0;
    return is_plain ? fprintf(out, "%s", text) : print_quoted(out, text);
}

static void print_fact(FILE *out, const json_t *dictionary, const char *key)
{
    if (text_at(dictionary, key)[0] != '\0') {
        fprintf(out, "%s: ", key);
        print_quoted(out, text_at(dictionary, key));
        fputc('\n', out);
    }
}

static void print_code(FILE *out, const json_t *dictionary, const char *key)
{
    unsigned code = (unsigned)integer_at(dictionary, key);
    if (code != 0) {
        fprintf(out, "%s: 0x%08X\n", key, code);
    }
}

/* A text that cannot be written, such as an empty one, cannot be restored either. */
static bool is_restorable(const json_t *row)
{
    return is_true_at(row, "in_range") || json_is_integer(json_object_get(row, "raw"));
}

static const char *why_left_out(const json_t *row)
{
    return json_object_get(row, "raw") == NULL ? text_at(row, "error")
                                               : "it is empty, or not plain text";
}

static void print_row(FILE *out, const json_t *row)
{
    const json_t *raw = json_object_get(row, "raw");
    if (!is_restorable(row)) {
        fprintf(out, "  # %s is left out: %s\n", text_at(row, "name"), why_left_out(row));
        return;
    }
    int width = fprintf(out, "  ");
    width += print_scalar(out, text_at(row, "name"));
    width += fprintf(out, ": ");
    if (json_string_length(raw) == BACKUP_CUT_LENGTH) {
        width += fprintf(out, "{%s: ", entry_form_names[FORM_RAW]);
        width += print_quoted(out, json_string_value(raw));
        width += fprintf(out, "}");
    } else if (json_is_string(raw)) {
        width += print_quoted(out, json_string_value(raw));
    } else if (is_true_at(row, "in_range")) {
        width += print_scalar(out, text_at(row, "text"));
    } else {
        width += fprintf(out, "{%s: %" JSON_INTEGER_FORMAT "}", entry_form_names[FORM_BEYOND_RANGE],
                         json_integer_value(raw));
    }
    const char *m_number = text_at(row, "m_number");
    fprintf(out, "%*s # %s\n", width < COMMENT_COLUMN ? COMMENT_COLUMN - width : 0, "",
            m_number[0] != '\0' ? m_number : text_at(row, "object"));
}

static void print_section(FILE *out, const json_t *rows, const char *access)
{
    const char *topic = "";
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (!parameter_has_access(row, access)) {
            continue;
        }
        if (strcmp(topic, text_at(row, "topic")) != 0) {
            topic = text_at(row, "topic");
            fprintf(out, "  # %s\n", topic);
        }
        print_row(out, row);
    }
}

static void print_backup(FILE *out, const json_t *dictionary, const json_t *rows)
{
    char time[TEXT_TIME_SIZE];
    text_time(time, clock_wall_ms(clock_now_us()));
    fprintf(out,
            "# A valve's parameters, for `valvectl diff`, `valvectl restore` or `parameters:`.\n"
            "# Lines may be changed or deleted.\n");
    fprintf(out, "format: %d\n", BACKUP_FORMAT);
    print_fact(out, dictionary, "valve");
    fprintf(out, "type: %s\n", text_at(dictionary, "type"));
    print_code(out, dictionary, "vendor");
    print_code(out, dictionary, "product");
    print_fact(out, dictionary, "device");
    print_fact(out, dictionary, "software");
    print_code(out, dictionary, "serial");
    fprintf(out, "time: \"%s\"\n\nsettings:\n", time);
    print_section(out, rows, "setting");
    fputs("\n# Restored only to the device with the serial number above.\ncalibration:\n", out);
    print_section(out, rows, "calibration");
    const json_t *omitted = json_object_get(dictionary, "omitted");
    for (size_t i = 0; i < json_array_size(omitted); i++) {
        fprintf(out, "%s# %s is left out: " OMITTED_TEXT "\n", i == 0 ? "\n" : "",
                json_string_value(json_array_get(omitted, i)), JOB_DATA_SIZE);
    }
    fputs("\nend: true\n", out);
}

/* Returns false with errno set. */
static bool save(const char *path, bool may_replace, const json_t *dictionary, const json_t *rows)
{
    struct strbuf strbuf;
    if (!strbuf_open(&strbuf)) {
        return false;
    }
    print_backup(strbuf.out, dictionary, rows);
    bool is_saved = strbuf_close(&strbuf) && save_file(path, strbuf.text, strbuf.size, may_replace);
    free(strbuf.text);
    return is_saved;
}

/* A backup of a spare valve must not overwrite the backup of the valve that it replaces. */
static bool may_write(const char *path, const struct arguments *arguments)
{
    struct stat status;
    if (path == NULL || lstat(path, &status) != 0) {
        return true;
    }
    if (!S_ISREG(status.st_mode)) {
        complain("%s is no plain file; name a file, or leave it out for standard output", path);
        return false;
    }
    if (arguments->flags[FLAG_YES] == NULL) {
        complain("%s exists; choose another name, or add --yes to replace it", path);
    }
    return arguments->flags[FLAG_YES] != NULL;
}

static json_t *rows_of_backup(const json_t *dictionary)
{
    const json_t *all = json_object_get(dictionary, "parameters");
    json_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(all); i++) {
        json_t *row = json_array_get(all, i);
        if (parameter_has_access(row, "setting") || parameter_has_access(row, "calibration")) {
            json_array_append(rows, row);
        }
    }
    return rows;
}

static size_t count_restorable(const json_t *rows)
{
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        count += is_restorable(json_array_get(rows, i)) ? 1 : 0;
    }
    return count;
}

/* Names each parameter that the backup lacks on stderr, and gives those names. */
static json_t *tell_left_out(const json_t *dictionary, const json_t *rows)
{
    json_t *names = json_array();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        if (!is_restorable(row)) {
            complain("%s is left out: %s", text_at(row, "name"), why_left_out(row));
            json_array_append(names, json_object_get(row, "name"));
        }
    }
    json_t *omitted = json_object_get(dictionary, "omitted");
    for (size_t i = 0; i < json_array_size(omitted); i++) {
        complain("%s is left out: " OMITTED_TEXT, json_string_value(json_array_get(omitted, i)),
                 JOB_DATA_SIZE);
    }
    json_array_extend(names, omitted);
    return names;
}

static void print_outcome(const struct session *session, const char *path, const json_t *dictionary,
                          const json_t *rows)
{
    size_t saved = count_restorable(rows);
    json_t *names = tell_left_out(dictionary, rows);
    size_t left_out = json_array_size(names);
    if (session->json) {
        char file[PATH_MAX];
        text_copy(file, sizeof file, path);
        json_t *result = json_pack("{s:b, s:s, s:i, s:i, s:O}", "ok", true, "file", file, "saved",
                                   (int)saved, "left_out", (int)left_out, "left_out_names", names);
        print_json(result);
        json_decref(result);
    } else if (path != NULL) {
        printf("%zu parameters of %s are saved in %s\n", saved, text_at(dictionary, "valve"), path);
    }
    if (left_out > 0) {
        complain("%zu could not be saved; the backup's comments name them", left_out);
    }
    json_decref(names);
}

static int deliver(const struct session *session, const char *path, bool may_replace,
                   const json_t *dictionary, const json_t *rows)
{
    if (count_restorable(rows) == 0) {
        complain("%s %s; nothing was saved", text_at(dictionary, "valve"),
                 json_array_size(rows) == 0 ? "has no settings that a backup would hold"
                                            : "gives none of its parameters");
        json_decref(tell_left_out(dictionary, rows));
        return EXIT_FAILURE;
    }
    if (path == NULL) {
        print_backup(stdout, dictionary, rows);
    } else if (!save(path, may_replace, dictionary, rows)) {
        complain("cannot write %s: %s", path, strerror(errno));
        return EXIT_FAILURE;
    }
    print_outcome(session, path, dictionary, rows);
    return EXIT_SUCCESS;
}

/* Asks again, since a starting valve had no identity before. Returns NULL, or a refusal. */
static json_t *ask_identity_again(struct session *session, const char *valve, json_t **dictionary)
{
    json_int_t before = integer_at(*dictionary, "serial");
    bool was_there = !has_text_at(*dictionary, "state", state_name(STATE_STARTING));
    json_decref(*dictionary);
    *dictionary = parameter_ask_dictionary(session, valve);
    if (!reply_is_ok(*dictionary)) {
        return json_incref(*dictionary);
    }
    if (was_there && before != 0 && before != integer_at(*dictionary, "serial")) {
        return refusal_of("%s has been replaced meanwhile; nothing was saved", valve);
    }
    return NULL;
}

int run_backup(struct session *session, const struct arguments *arguments)
{
    const char *valve = arguments->words[0];
    const char *path = arguments->words[1];
    path = path != NULL && strcmp(path, "-") == 0 ? NULL : path;
    if (path == NULL && session->json) {
        complain("a backup is YAML, so --json needs a FILE to save it in");
        return EXIT_USAGE;
    }
    if (!may_write(path, arguments)) {
        return EXIT_FAILURE;
    }
    json_t *dictionary = parameter_ask_dictionary(session, valve);
    if (!reply_is_ok(dictionary)) {
        return session_fail(session, dictionary);
    }
    json_t *rows = rows_of_backup(dictionary);
    json_t *refusal = parameter_read_rows(session, valve, rows);
    if (refusal == NULL) {
        refusal = ask_identity_again(session, valve, &dictionary);
    }
    int status = refusal != NULL
                     ? session_fail(session, refusal)
                     : deliver(session, path, arguments->flags[FLAG_YES] != NULL, dictionary, rows);
    json_decref(rows);
    json_decref(dictionary);
    return status;
}
