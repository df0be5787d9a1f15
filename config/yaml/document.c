#include "config/yaml/document.h"

#include "base/text.h"
#include "config/yaml/encoding.h"
#include "config/yaml/syntax.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

char *document_read(const char *path, size_t *size, FILE *report)
{
    char *bytes = malloc(CONFIG_MAX_SIZE + 1);
    FILE *file = bytes == NULL ? NULL : fopen(path, "rbe");
    *size = file == NULL ? 0 : fread(bytes, 1, CONFIG_MAX_SIZE + 1, file);
    if (file == NULL || ferror(file)) {
        char line[PATH_MAX];
        text_format(line, sizeof line, "%s: cannot be read: %s", path, strerror(errno));
        fprintf(report, "%s\n", line);
        free(bytes);
        bytes = NULL;
    }
    if (file != NULL) {
        fclose(file);
    }
    return bytes;
}

struct tree *document_parse(const char *bytes, size_t size, const char *kind, const char *least,
                            struct report *report)
{
    if (size > CONFIG_MAX_SIZE) {
        report_mistake(report, 1, "the file is larger than 1 MiB, the most for %s", kind);
        return NULL;
    }
    char *text = encoding_decode(bytes, size, report);
    struct tree *tree = NULL;
    if (text != NULL && text[strspn(text, " \t\n")] == '\0') {
        /* More likely lost in a power cut than meant. A file of comments is valid. */
        report_mistake(report, 1, "the file is empty; it needs at least the line %s", least);
    } else if (text != NULL && syntax_prepare(text, report)) {
        tree = tree_parse(text, report);
    }
    free(text);
    return tree;
}
