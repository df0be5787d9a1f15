#include "config/sections.h"

#include "base/array.h"
#include "config/value.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define BROKER_FORM "tcp://HOST:PORT, or ssl://HOST:PORT for TLS"
#define UTF8_MARK "\xEF\xBB\xBF"

enum {
    BROKER,
    USERNAME,
    PASSWORD_FILE,
    CA_FILE,
    CERT_FILE,
    KEY_FILE,
    INTERVAL_MS,
    WRITE_PARAMETERS,
    OPTION_COUNT,
};

static const struct scheme {
    const char *prefix;
    bool tls;
    uint16_t port;
} schemes[] = {
    {"tcp://", false, 1883},
    {"mqtt://", false, 1883},
    {"ssl://", true, 8883},
    {"mqtts://", true, 8883},
};

/* `field` is the whole section. */
static bool read_broker(const struct source *source, const struct option *option,
                        const struct node *value, void *field)
{
    struct mqtt_settings *mqtt = field;
    const char *text = value_text(source, option->key, value, BROKER_FORM);
    if (text == NULL) {
        return false;
    }
    if (strchr(text, '@') != NULL) {
        /* The text is not shown, since a password would end up in the log. */
        report_mistake(source->report, value->line,
                       "broker holds a login; give that as username and password_file");
        return false;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(schemes); i++) {
        size_t length = strlen(schemes[i].prefix);
        if (strncasecmp(text, schemes[i].prefix, length) == 0 &&
            endpoint_parse(text + length, schemes[i].port, &mqtt->broker)) {
            mqtt->tls = schemes[i].tls;
            return true;
        }
    }
    report_mistake(source->report, value->line,
                   "broker \"%s\" is not a broker's address; give " BROKER_FORM,
                   excerpt_of(text).text);
    return false;
}

/* Reads the start of the file that `value` names into `content`. -1 after a mistake. */
static ssize_t read_start(const struct source *source, const struct option *option,
                          const struct node *value, char path[PATH_MAX], char *content, size_t size)
{
    const struct option as_path = {option->key, .size = PATH_MAX};
    if (!read_path(source, &as_path, value, path)) {
        return -1;
    }
    /* Without O_NONBLOCK, a named pipe would hold up the start for ever. */
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    ssize_t length = fd < 0 ? -1 : read(fd, content, size);
    if (length <= 0) {
        report_mistake(source->report, value->line,
                       "%s %s cannot be read (%s); check the file and its permissions", option->key,
                       path, length == 0 ? "it is empty" : strerror(errno));
    }
    if (fd >= 0) {
        close(fd);
    }
    return length > 0 ? length : -1;
}

static bool read_tls_file(const struct source *source, const struct option *option,
                          const struct node *value, void *field)
{
    char first;
    return read_start(source, option, value, field, &first, sizeof first) > 0;
}

static bool read_password(const struct source *source, const struct option *option,
                          const struct node *value, void *field)
{
    char path[PATH_MAX];
    char content[2 * MQTT_CREDENTIAL_SIZE] = "";
    ssize_t size = read_start(source, option, value, path, content, sizeof content - 1);
    if (size < 0) {
        return false;
    }
    size_t start = strncmp(content, UTF8_MARK, strlen(UTF8_MARK)) == 0 ? strlen(UTF8_MARK) : 0;
    size_t end = (size_t)size;
    while (end > start && (content[end - 1] == '\n' || content[end - 1] == '\r')) {
        content[--end] = '\0';
    }
    size_t length = end - start;
    bool good = length > 0 && length < option->size && strcspn(content + start, "\r\n") == length;
    if (good) {
        memcpy(field, content + start, length + 1);
    } else {
        report_mistake(source->report, value->line,
                       "%s %s must hold the password alone, as one line of 1 to %zu bytes in UTF-8",
                       option->key, path, option->size - 1);
    }
    explicit_bzero(content, sizeof content);
    return good;
}

#define MQTT(member) FIELD(struct mqtt_settings, member)

static const struct option options[OPTION_COUNT] = {
    [BROKER] = {"broker", read_broker, .fallback = "tcp://127.0.0.1:1883"},
    [USERNAME] = {"username", read_text, MQTT(username), .fallback = NULL},
    [PASSWORD_FILE] = {"password_file", read_password, MQTT(password), .fallback = NULL},
    [CA_FILE] = {"ca_file", read_tls_file, MQTT(ca_file), .fallback = NULL},
    [CERT_FILE] = {"cert_file", read_tls_file, MQTT(cert_file), .fallback = NULL},
    [KEY_FILE] = {"key_file", read_tls_file, MQTT(key_file), .fallback = NULL},
    [INTERVAL_MS] = {"interval_ms", read_number, MQTT(interval_ms), "100", .min = 10, .max = 60000},
    [WRITE_PARAMETERS] = {"write_parameters", read_flag, MQTT(write_parameters),
                          .fallback = "false"},
};

static void check_needs(struct report *report, const struct setting *settings, size_t given,
                        size_t needed)
{
    if (settings[given].value != NULL && settings[needed].value == NULL &&
        !settings[needed].failed) {
        report_mistake(report, settings[given].line, "%s works only together with %s; add that",
                       options[given].key, options[needed].key);
    }
}

void mqtt_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"mqtt", options, OPTION_COUNT};
    struct report *report = loader->source.report;
    struct mqtt_settings *mqtt = &loader->config->mqtt;
    struct setting settings[OPTION_COUNT];
    section_read(&loader->source, &section, node, mqtt, settings);
    mqtt->enabled = node != NULL;

    check_needs(report, settings, PASSWORD_FILE, USERNAME);
    check_needs(report, settings, CERT_FILE, KEY_FILE);
    check_needs(report, settings, KEY_FILE, CERT_FILE);
    for (size_t i = CA_FILE; i <= KEY_FILE && !mqtt->tls && !settings[BROKER].failed; i++) {
        if (settings[i].value != NULL) {
            report_mistake(report, settings[i].line,
                           "%s is for TLS, which this broker address does not use; start that "
                           "with ssl://",
                           options[i].key);
            break;
        }
    }
}
