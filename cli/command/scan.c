/* `scan`: what is on the buses, and the configuration for what is new. */
#include "cli/command/commands.h"

#include "base/text.h"
#include "cli/terminal/display.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ADDRESS_TEXT_SIZE 8

static const char *or_dash(const char *text)
{
    return text[0] != '\0' ? text : "-";
}

/* Zero means that the device does not tell this code. */
static void add_code(struct table *table, unsigned long code)
{
    table_add(table, code != 0 ? "0x%08lX" : "-", code);
}

static void write_address(const json_t *bus, const json_t *device, char out[ADDRESS_TEXT_SIZE])
{
    const json_t *address = json_object_get(device, "address");
    bool is_hex = strcmp(text_at(bus, "protocol"), protocol_name(PROTOCOL_J1939)) == 0;
    text_copy(out, ADDRESS_TEXT_SIZE, "none");
    if (json_is_integer(address)) {
        text_format(out, ADDRESS_TEXT_SIZE, is_hex ? "0x%02X" : "%u",
                    (unsigned)json_integer_value(address));
    }
}

static void print_devices(const json_t *bus, const json_t *devices)
{
    struct table table = table_with_headings((const char *[]){
        "ADDRESS", "BIT/S", "TYPE", "VALVE", "NAME", "VENDOR", "PRODUCT", "SERIAL", NULL});
    for (size_t i = 0; i < json_array_size(devices); i++) {
        const json_t *device = json_array_get(devices, i);
        const json_t *identity = json_object_get(device, "identity");
        char address[ADDRESS_TEXT_SIZE];
        write_address(bus, device, address);
        table_add(&table, "%s", address);
        table_add(&table, "%d", (int)integer_at(device, "bitrate"));
        table_add(&table, "%s", or_dash(text_at(device, "type")));
        table_add(&table, "%s", or_dash(text_at(device, "valve")));
        table_add(&table, "%s", or_dash(text_at(identity, "name")));
        add_code(&table, strtoul(text_at(identity, "vendor"), NULL, 16));
        add_code(&table, strtoul(text_at(identity, "product"), NULL, 16));
        add_code(&table, (unsigned long)integer_at(identity, "serial"));
    }
    table_flush(&table, stdout);
}

static void print_notes(const json_t *bus, const json_t *devices)
{
    char line[CELL_SIZE];
    for (size_t i = 0; i < json_array_size(devices); i++) {
        const json_t *device = json_array_get(devices, i);
        char address[ADDRESS_TEXT_SIZE];
        write_address(bus, device, address);
        text_format(line, sizeof line, "Address %s: %s.", address, text_at(device, "note"));
        procedure_print_text(stdout, text_at(device, "note")[0] != '\0' ? line : "");
    }
    const json_t *missing = json_object_get(bus, "missing");
    for (size_t i = 0; i < json_array_size(missing); i++) {
        const char *name = json_string_value(json_array_get(missing, i));
        text_format(line, sizeof line, "%s is configured, but does not answer.",
                    name != NULL ? name : "");
        procedure_print_text(stdout, line);
    }
}

static void print_scan(const json_t *reply)
{
    const json_t *buses = json_object_get(reply, "buses");
    for (size_t i = 0; i < json_array_size(buses); i++) {
        const json_t *bus = json_array_get(buses, i);
        const json_t *devices = json_object_get(bus, "devices");
        if (!reply_is_ok(bus) && json_array_size(buses) == 1) {
            return;
        }
        fputs(i > 0 ? "\n" : "", stdout);
        procedure_print_text(stdout, text_at(bus, reply_is_ok(bus) ? "text" : "error"));
        if (json_array_size(devices) > 0) {
            print_devices(bus, devices);
        }
        print_notes(bus, devices);
        procedure_print_text(stdout, text_at(bus, "advice"));
    }
    if (text_at(reply, "configuration")[0] != '\0') {
        printf("\n# To add under `valves:` in the configuration\n%s",
               text_at(reply, "configuration"));
    }
}

int run_scan(struct session *session, const struct arguments *arguments)
{
    bool tries_rates = arguments->flags[FLAG_BITRATES] != NULL;
    bool has_rate = arguments->flags[FLAG_AT] != NULL;
    if ((tries_rates && has_rate) || ((tries_rates || has_rate) && arguments->word_count == 0)) {
        complain("nothing was done; name a bus, and give either --bitrates or --at");
        return EXIT_USAGE;
    }
    json_t *request =
        procedure_request(tries_rates ? PROCEDURE_SCAN_BITRATES : PROCEDURE_SCAN, arguments);
    if (request == NULL) {
        return EXIT_USAGE;
    }
    if (arguments->word_count > 0) {
        json_object_set_new(request, "bus", json_string(arguments->words[0]));
    }
    if (tries_rates && !session->json && isatty(STDERR_FILENO)) {
        fputs("Trying the bit rates, which can take a minute.\n", stderr);
    }
    json_t *reply = procedure_ask(session, request);
    if (!session->json) {
        print_scan(reply);
    }
    if (!reply_is_ok(reply)) {
        return procedure_fail(session, reply);
    }
    if (session->json) {
        print_json(reply);
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}
