/* Turns libyaml's errors into messages that say what to change. */
#include "config/yaml/syntax.h"

#include "base/array.h"

#include <string.h>

#define NO_BREAK_SPACE "\xC2\xA0"
#define INDENT_ADVICE "indent the keys of one section alike, and put a space after each ':' and '-'"

static const struct cause {
    const char *problem; /* a part of libyaml's text */
    bool at_start;       /* the mistake is where the construct began, not where libyaml gave up */
    const char *advice;
} causes[] = {
    {"expected ',' or ']'", true, "a '[' lacks its ']', or a ',' between two items"},
    {"expected ',' or '}'", true, "a '{' lacks its '}', or a ',' between two items"},
    {"unexpected end of stream", true, "a quote is not closed"},
    {"unexpected document indicator", true, "a quote is not closed"},
    {"expected ':'", true, "write `key: value`, with a space after the ':'"},
    {"escape", false, "a '\\' is special in double quotes: use single quotes"},
    {"hexdecimal", false, "a '\\' is special in double quotes: use single quotes"},
    {"cannot start any token", false, "put a value that starts with @, ` or % in quotes"},
    {"mapping values are not allowed", false,
     "check this line and the one before: " INDENT_ADVICE "; put a value with ': ' in quotes"},
};

/* `index` counts from 0, as libyaml does. Past the last line, the text is empty. */
static const char *line_at(const char *text, size_t index)
{
    for (; index > 0 && *text != '\0'; index--) {
        text += strcspn(text, "\n");
        text += *text == '\n';
    }
    return text;
}

static bool has_before_comment(const char *line, const char *part)
{
    return memmem(line, strcspn(line, "#\n"), part, strlen(part)) != NULL;
}

/* Causes that cannot be seen in an editor, or that libyaml's message does not point to. */
static const char *hidden_cause(const char *line)
{
    if (memchr(line, '\t', strspn(line, " \t-")) != NULL) {
        return "this line is indented with a tab; YAML takes only spaces";
    }
    if (strncmp(line, "```", strlen("```")) == 0) {
        return "this line is a Markdown code fence, not YAML; delete it";
    }
    if (has_before_comment(line, "[::") || has_before_comment(line, " ::") ||
        has_before_comment(line, "]:")) {
        return "YAML misreads an IPv6 address here; put it in quotes, as in \"[::1]:502\" or "
               "[\"::1\"]";
    }
    return NULL;
}

void syntax_report(const yaml_parser_t *parser, const char *text, struct report *report)
{
    size_t index = parser->problem_mark.line;
    const char *problem = parser->problem != NULL ? parser->problem : "out of memory";
    const char *advice = INDENT_ADVICE;
    const char *hidden = hidden_cause(line_at(text, index));
    for (size_t i = 0; i < ARRAY_LENGTH(causes) && hidden == NULL; i++) {
        if (strstr(problem, causes[i].problem) != NULL) {
            advice = causes[i].advice;
            index = causes[i].at_start ? parser->context_mark.line : index;
            hidden = hidden_cause(line_at(text, index));
            break;
        }
    }
    while (index > 0 && *line_at(text, index) == '\0') {
        index--;
    }
    if (hidden != NULL) {
        report_mistake(report, (unsigned)index + 1, "%s", hidden);
    } else {
        report_mistake(report, (unsigned)index + 1, "this is not valid YAML (%s); %s", problem,
                       advice);
    }
}

static bool is_no_break_space(const char *text)
{
    return strncmp(text, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE)) == 0;
}

bool syntax_prepare(char *text, struct report *report)
{
    bool good = true;
    for (unsigned number = 1; *text != '\0'; number++) {
        size_t indent = strspn(text, " \t");
        size_t length = strcspn(text, "\n");
        /* libyaml refuses a tab before a comment and on a blank line, where it means nothing. */
        if (indent == length || text[indent] == '#') {
            memset(text, ' ', indent);
        }
        if (is_no_break_space(text + strspn(text, " -")) ||
            has_before_comment(text, ":" NO_BREAK_SPACE)) {
            report_mistake(report, number,
                           "this line has a no-break space (U+00A0), as text from a web page does; "
                           "type an ordinary space");
            good = false;
        }
        text += length + (text[length] == '\n' ? 1 : 0);
    }
    return good;
}
