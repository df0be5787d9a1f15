/* The sections `mqtt` and `sparkplug`, which share the keys of a connection to a broker. */
#include "config/sections.h"

#include "base/array.h"
#include "base/text.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define MAX_DEAD_BAND 1000
#define BROKER_FORM "tcp://HOST:PORT, or ssl://HOST:PORT for TLS"
#define UTF8_MARK "\xEF\xBB\xBF"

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

static const struct scheme *parse_broker(const char *text, struct endpoint *broker)
{
    for (size_t i = 0; i < ARRAY_LENGTH(schemes); i++) {
        size_t length = strlen(schemes[i].prefix);
        if (strncasecmp(text, schemes[i].prefix, length) == 0 &&
            endpoint_parse(text + length, schemes[i].port, broker)) {
            return &schemes[i];
        }
    }
    return NULL;
}

static bool add_broker(const struct yaml_source *source, const struct node *value,
                       struct client_settings *client)
{
    const char *text = value_text(source, "broker", value, BROKER_FORM);
    if (text == NULL) {
        return false;
    }
    if (strchr(text, '@') != NULL) {
        /* The text is not shown, since a password would end up in the log. */
        report_mistake(source->report, value->line,
                       "broker holds a login; give that as username and password_file");
        return false;
    }
    const struct scheme *scheme = parse_broker(text, &client->brokers[client->broker_count]);
    if (scheme == NULL) {
        report_mistake(source->report, value->line,
                       "broker \"%s\" is not a broker's address; give " BROKER_FORM,
                       excerpt_of(text).text);
        return false;
    }
    if (client->broker_count > 0 && scheme->tls != client->tls) {
        report_mistake(source->report, value->line,
                       "the brokers share one login, so all of them must use TLS, or none");
        return false;
    }
    client->tls = scheme->tls;
    client->broker_count++;
    return true;
}

/* `field` is the whole section. */
static bool read_brokers(const struct yaml_source *source, const struct option *option,
                         const struct node *value, void *field)
{
    if (value->kind != NODE_LIST) {
        return add_broker(source, value, field);
    }
    const struct child *item;
    bool good = option_items(source, option->key, value, MAX_BROKERS, NULL, &item);
    if (good && item == NULL) {
        report_mistake(source->report, value->line, "broker is an empty list; give " BROKER_FORM);
        return false;
    }
    for (; item != NULL; item = item->next) {
        good &= add_broker(source, item->value, field);
    }
    return good;
}

/* Reads the start of the file that `value` names into `content`. -1 after a mistake. */
static ssize_t read_start(const struct yaml_source *source, const struct option *option,
                          const struct node *value, char path[PATH_MAX], char *content, size_t size)
{
    const struct option as_path = {option->key, .size = PATH_MAX};
    if (!read_path(source, &as_path, value, path)) {
        return -1;
    }
    /* Without O_NONBLOCK, a named pipe could block the start for ever. */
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

static bool read_tls_file(const struct yaml_source *source, const struct option *option,
                          const struct node *value, void *field)
{
    char first;
    return read_start(source, option, value, field, &first, sizeof first) > 0;
}

static bool read_password(const struct yaml_source *source, const struct option *option,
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

static bool read_client_id(const struct yaml_source *source, const struct option *option,
                           const struct node *value, void *field)
{
    if (!read_text(source, option, value, field)) {
        return false;
    }
    if (!text_is_plain(field)) {
        report_mistake(source->report, value->line,
                       "client_id has a line break or a control character; delete it");
        return false;
    }
    return true;
}

static bool read_band(const struct yaml_source *source, const struct option *option,
                      const struct node *value, void *field)
{
    double *band = field;
    const char *text = value_text(source, option->key, value, "a number in the value's unit");
    if (text == NULL) {
        return false;
    }
    const char *fault = number_parse(text, band);
    if (fault == NULL && !(*band >= 0 && *band <= MAX_DEAD_BAND)) {
        fault = "is out of range; give 0 to 1000, in the value's unit";
    }
    if (fault != NULL) {
        report_mistake(source->report, value->line, "the dead band \"%s\" %s",
                       excerpt_of(text).text, fault);
    }
    return fault == NULL;
}

static bool read_dead_bands(const struct yaml_source *source, const struct option *option,
                            const struct node *value, void *field)
{
    static const struct option values[] = {
        {"position", read_band, FIELD(struct dead_bands, position), .fallback = NULL},
        {"swivel", read_band, FIELD(struct dead_bands, swivel), .fallback = NULL},
        {"flow", read_band, FIELD(struct dead_bands, flow), .fallback = NULL},
        {"pressure", read_band, FIELD(struct dead_bands, pressure), .fallback = NULL},
    };
    static const struct section section = {"dead_band", values, ARRAY_LENGTH(values)};
    struct dead_bands *bands = field;
    if (value->kind == NODE_MAP) {
        struct setting settings[ARRAY_LENGTH(values)];
        section_read(source, &section, value, bands, settings);
        return true;
    }
    double band = 0;
    bool good = read_band(source, option, value, &band);
    *bands = (struct dead_bands){band, band, band, band, band};
    return good;
}

enum {
    BROKER,
    MQTT_VERSION,
    CLIENT_ID,
    USERNAME,
    PASSWORD_FILE,
    CA_FILE,
    CERT_FILE,
    KEY_FILE,
    INTERVAL_MS,
    DEAD_BAND,
    OPTION_COUNT,
};

#define CLIENT(member) FIELD(struct client_settings, member)

static const char *const versions[] = {
    [MQTT_AUTO] = "auto",
    [MQTT_5] = "5",
    [MQTT_3_1_1] = "3.1.1",
    NULL,
};

static const struct option options[OPTION_COUNT] = {
    [BROKER] = {"broker", read_brokers, .fallback = "tcp://127.0.0.1:1883"},
    [MQTT_VERSION] = {"mqtt_version", read_word, CLIENT(version), "auto", .words = versions},
    [CLIENT_ID] = {"client_id", read_client_id, CLIENT(client_id), .fallback = NULL},
    [USERNAME] = {"username", read_text, CLIENT(username), .fallback = NULL},
    [PASSWORD_FILE] = {"password_file", read_password, CLIENT(password), .fallback = NULL},
    [CA_FILE] = {"ca_file", read_tls_file, CLIENT(ca_file), .fallback = NULL},
    [CERT_FILE] = {"cert_file", read_tls_file, CLIENT(cert_file), .fallback = NULL},
    [KEY_FILE] = {"key_file", read_tls_file, CLIENT(key_file), .fallback = NULL},
    [INTERVAL_MS] = {"interval_ms", read_number, CLIENT(interval_ms), "100", .min = 10,
                     .max = 60000},
    [DEAD_BAND] = {"dead_band", read_dead_bands, CLIENT(dead_bands), .fallback = NULL},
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

/* Reads the shared keys and the section's own. `client` is the first member of its settings. */
static void read_section(const struct yaml_source *source, const struct section *own,
                         const struct node *node, struct client_settings *client)
{
    struct option all[MAX_OPTIONS];
    struct setting settings[MAX_OPTIONS];
    const struct section section = {own->title, all, OPTION_COUNT + own->option_count};
    assert(section.option_count <= MAX_OPTIONS);
    memcpy(all, options, sizeof options);
    memcpy(all + OPTION_COUNT, own->options, own->option_count * sizeof *all);
    section_read(source, &section, node, client, settings);

    struct report *report = source->report;
    check_needs(report, settings, PASSWORD_FILE, USERNAME);
    check_needs(report, settings, CERT_FILE, KEY_FILE);
    check_needs(report, settings, KEY_FILE, CERT_FILE);
    for (size_t i = CA_FILE; i <= KEY_FILE && !client->tls && !settings[BROKER].failed; i++) {
        if (settings[i].value != NULL) {
            report_mistake(report, settings[i].line,
                           "%s is for TLS, which this broker address does not use; start that "
                           "with ssl://",
                           options[i].key);
            break;
        }
    }
}

/* ---- mqtt ---- */

static const char *prefix_fault(const char *prefix)
{
    if (!text_is_plain(prefix) || strpbrk(prefix, "+#") != NULL) {
        return "has a '+', a '#' or a control character; delete it";
    }
    if (prefix[0] == '\0' || prefix[0] == '/' || prefix[strlen(prefix) - 1] == '/' ||
        strstr(prefix, "//") != NULL) {
        return "has an empty level; put '/' only between levels, as in plant-2/hydraulics";
    }
    if (prefix[0] == '$' || strncmp(prefix, "spBv1.0", strlen("spBv1.0")) == 0) {
        return "is reserved for the broker or for Sparkplug; start it otherwise";
    }
    return NULL;
}

static bool read_prefix(const struct yaml_source *source, const struct option *option,
                        const struct node *value, void *field)
{
    if (!read_text(source, option, value, field)) {
        return false;
    }
    const char *fault = prefix_fault(field);
    if (fault != NULL) {
        report_mistake(source->report, value->line, "%s \"%s\" %s", option->key,
                       excerpt_of(field).text, fault);
    }
    return fault == NULL;
}

enum {
    TOPIC_PREFIX,
    WRITE_PARAMETERS,
    MQTT_OPTION_COUNT,
};

#define MQTT(member) FIELD(struct mqtt_settings, member)

static const struct option mqtt_options[MQTT_OPTION_COUNT] = {
    [TOPIC_PREFIX] = {"topic_prefix", read_prefix, MQTT(topic_prefix),
                      .fallback = DEFAULT_TOPIC_PREFIX},
    [WRITE_PARAMETERS] = {"write_parameters", read_flag, MQTT(write_parameters),
                          .fallback = "false"},
};

void mqtt_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"mqtt", mqtt_options, MQTT_OPTION_COUNT};
    struct mqtt_settings *mqtt = &loader->config->mqtt;
    read_section(&loader->source, &section, node, &mqtt->client);
    mqtt->enabled = node != NULL;
}

/* ---- sparkplug ---- */

enum {
    GROUP,
    PRIMARY_HOST,
    SPARKPLUG_OPTION_COUNT,
};

#define SPARKPLUG(member) FIELD(struct sparkplug_settings, member)

static const struct option sparkplug_options[SPARKPLUG_OPTION_COUNT] = {
    [GROUP] = {"group", read_name, SPARKPLUG(group),
               .required = "its Sparkplug group id, such as plant-2"},
    [PRIMARY_HOST] = {"primary_host", read_name, SPARKPLUG(primary_host), .fallback = NULL},
};

void sparkplug_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"sparkplug", sparkplug_options, SPARKPLUG_OPTION_COUNT};
    struct sparkplug_settings *sparkplug = &loader->config->sparkplug;
    if (node == NULL) {
        return;
    }
    read_section(&loader->source, &section, node, &sparkplug->client);
    sparkplug->enabled = true;
    if (strcmp(sparkplug->group, "STATE") == 0) {
        report_mistake(loader->source.report, node->line,
                       "group STATE is reserved for the topics of hosts; choose another");
    }
    const char *id = sparkplug->client.client_id;
    if (id[0] != '\0' && strcmp(id, loader->config->mqtt.client.client_id) == 0) {
        report_mistake(loader->source.report, node->line,
                       "sparkplug has the client_id of mqtt, and each would end the other's "
                       "connection; give it its own");
    }
}
