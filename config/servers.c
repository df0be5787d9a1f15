/* The sections `modbus` and `http`. */
#include "config/sections.h"

#include "base/array.h"
#include "base/text.h"

#include <string.h>

#define MODBUS_PORT 502
#define HTTP_PORT 8080
#define PREFIX_FORM "an IP address or a prefix, as in 192.0.2.10 or 192.0.2.0/24"

static bool read_listen(const struct yaml_source *source, const struct option *option,
                        const struct node *value, void *field)
{
    struct endpoint *endpoint = field;
    struct ip_prefix unused;
    char form[64];
    text_format(form, sizeof form, "ADDRESS:PORT, as in 0.0.0.0:%u or \"[::]:%u\"", option->port,
                option->port);
    const char *text = value_text(source, option->key, value, form);
    if (text == NULL) {
        return false;
    }
    /* The resolver would take a lone port, or half an address, for some other address. */
    if (!endpoint_parse(text, option->port, endpoint) ||
        (endpoint->host[strspn(endpoint->host, "0123456789.")] == '\0' &&
         !ip_prefix_parse(endpoint->host, &unused))) {
        report_mistake(source->report, value->line,
                       "%s \"%s\" is not an address with a port from 1 to 65535; give %s",
                       option->key, excerpt_of(text).text, form);
        return false;
    }
    return true;
}

static bool has_host_bits(const struct ip_prefix *prefix)
{
    for (unsigned bit = prefix->bits; bit < 8 * sizeof prefix->address.bytes; bit++) {
        if ((prefix->address.bytes[bit / 8] & (0x80U >> bit % 8)) != 0) {
            return true;
        }
    }
    return false;
}

static bool read_prefix(const struct yaml_source *source, const char *key, const struct node *value,
                        struct ip_prefix *prefix)
{
    if (value->kind == NODE_MAP) {
        report_mistake(source->report, value->line,
                       "YAML misreads an IPv6 address here; put it in quotes, as in [\"::1\"]");
        return false;
    }
    const char *text = value_text(source, key, value, PREFIX_FORM);
    if (text == NULL) {
        return false;
    }
    if (!ip_prefix_parse(text, prefix)) {
        report_mistake(source->report, value->line, "\"%s\" in %s is not " PREFIX_FORM,
                       excerpt_of(text).text, key);
        return false;
    }
    if (has_host_bits(prefix)) {
        report_warning(source->report, value->line,
                       "%s in %s admits its whole network; for one host, leave out the \"%s\"",
                       text, key, strchr(text, '/'));
    }
    return true;
}

static bool read_clients(const struct yaml_source *source, const struct option *option,
                         const struct node *value, void *field)
{
    struct ip_list *list = field;
    if (value->kind == NODE_EMPTY) {
        report_mistake(source->report, value->line,
                       "%s has no value; give a list of addresses, or [] for nobody", option->key);
        return false;
    }
    struct child single;
    const struct child *item;
    bool good = option_items(source, option->key, value, IP_LIST_MAX, &single, &item);
    for (; item != NULL; item = item->next) {
        good &= read_prefix(source, option->key, item->value, &list->prefixes[list->count++]);
    }
    return good;
}

enum {
    LISTEN,
    WORD_ORDER,
    WRITERS,
    READERS,
    WRITE_PARAMETERS,
    OPTION_COUNT,
};

#define MODBUS(member) FIELD(struct modbus_settings, member)

static const char *const word_orders[] = {"high-first", "low-first", NULL};
static const char *const loopback[] = {"127.0.0.0/8", "::1"};

static const struct option modbus_options[OPTION_COUNT] = {
    [LISTEN] = {"listen", read_listen, MODBUS(listen), "0.0.0.0:502", .port = MODBUS_PORT},
    [WORD_ORDER] = {"word_order", read_word, MODBUS(low_word_first), "high-first",
                    .words = word_orders},
    [WRITERS] = {"writers", read_clients, MODBUS(writers), .fallback = NULL},
    [READERS] = {"readers", read_clients, MODBUS(readers), .fallback = NULL},
    [WRITE_PARAMETERS] = {"write_parameters", read_flag, MODBUS(write_parameters),
                          .fallback = "false"},
};

void modbus_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"modbus", modbus_options, OPTION_COUNT};
    struct modbus_settings *modbus = &loader->config->modbus;
    struct setting settings[OPTION_COUNT];
    section_read(&loader->source, &section, node, modbus, settings);
    modbus->enabled = node != NULL;
    modbus->anyone_reads = settings[READERS].value == NULL;
    for (size_t i = 0; i < ARRAY_LENGTH(loopback) && settings[WRITERS].value == NULL; i++) {
        ip_prefix_parse(loopback[i], &modbus->writers.prefixes[modbus->writers.count++]);
    }
}

enum {
    HTTP_LISTEN,
    HTTP_READERS,
    HTTP_OPTION_COUNT,
};

#define HTTP(member) FIELD(struct http_settings, member)

static const struct option http_options[HTTP_OPTION_COUNT] = {
    [HTTP_LISTEN] = {"listen", read_listen, HTTP(listen), "127.0.0.1:8080", .port = HTTP_PORT},
    [HTTP_READERS] = {"readers", read_clients, HTTP(readers), .fallback = NULL},
};

void http_section_read(struct loader *loader, const struct node *node)
{
    static const struct section section = {"http", http_options, HTTP_OPTION_COUNT};
    struct http_settings *http = &loader->config->http;
    const struct modbus_settings *modbus = &loader->config->modbus;
    struct setting settings[HTTP_OPTION_COUNT];
    section_read(&loader->source, &section, node, http, settings);
    http->enabled = node != NULL;
    http->anyone_reads = settings[HTTP_READERS].value == NULL;
    if (http->enabled && modbus->enabled && !settings[HTTP_LISTEN].failed &&
        http->listen.port == modbus->listen.port &&
        strcmp(http->listen.host, modbus->listen.host) == 0) {
        report_mistake(loader->source.report, settings[HTTP_LISTEN].line,
                       "http and modbus both listen on port %u; give one of them another",
                       http->listen.port);
    }
}
