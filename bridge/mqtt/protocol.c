/* Matches topics, counts packet sizes, and explains reason codes. */
#include "bridge/mqtt/protocol.h"

#include "base/array.h"
#include "base/text.h"

#include <string.h>

bool incoming_matches(const struct incoming *message, const char *filter, char name[NAME_SIZE])
{
    size_t prefix = strcspn(filter, "+");
    if (strncmp(message->topic, filter, prefix) != 0) {
        return false;
    }
    const char *found = message->topic + prefix;
    size_t length = strcspn(found, "/+#");
    if (length >= NAME_SIZE || strcmp(found + length, filter + prefix + 1) != 0) {
        return false;
    }
    memcpy(name, found, length);
    name[length] = '\0';
    return true;
}

size_t outgoing_packet_size(const struct outgoing *message, int qos)
{
    /* The topic with its length, the packet id, the length of no properties, and the payload. */
    size_t rest = 2 + strlen(message->topic) + (qos > 0 ? 2 : 0) + 1 + message->size;
    /* The type, and the length of the rest at 7 bits a byte. */
    size_t header = 2;
    for (size_t high = rest >> 7; high > 0; high >>= 7) {
        header++;
    }
    return header + rest;
}

/* ---- Reason codes ---- */

#define CHECK_LOG "see the broker's log"
#define CHECK_LIMITS "check the broker's limits"

static const struct row {
    uint8_t reason;
    const char *name;
    const char *advice;
} rows[] = {
    {0x00, "normal disconnection", CHECK_LOG},
    {0x80, "unspecified error", "check the broker's ACL and its log"},
    {0x81, "malformed packet", CHECK_LOG},
    {0x82, "protocol error", CHECK_LOG},
    {0x83, "implementation specific error", CHECK_LOG},
    {0x87, "not authorized", "check the broker's ACL"},
    {0x88, "server unavailable", CHECK_LOG},
    {0x89, "server busy", CHECK_LOG},
    {0x8A, "banned", CHECK_LOG},
    {0x8B, "server shutting down", CHECK_LOG},
    {0x8C, "bad authentication method", CHECK_LOG},
    {0x8D, "keep alive timeout", "check the network"},
    {0x8E, "session taken over", "check that no other client has the gateway's client id"},
    {0x8F, "topic filter invalid", "check which topics the broker allows"},
    {0x90, "topic name invalid", "check which topics the broker allows"},
    {0x91, "packet identifier in use", CHECK_LOG},
    {0x93, "receive maximum exceeded", CHECK_LIMITS},
    {0x95, "packet too large", "raise the broker's maximum packet size"},
    {0x96, "message rate too high", "raise interval_ms, or the broker's limit"},
    {0x97, "quota exceeded", CHECK_LIMITS},
    {0x98, "administrative action", CHECK_LOG},
    {0x99, "payload format invalid", CHECK_LOG},
    {0x9A, "retain not supported", CHECK_LIMITS},
    {0x9B, "QoS not supported", CHECK_LIMITS},
    {0x9C, "use another server", "check the key broker"},
    {0x9D, "server moved", "check the key broker"},
    {0x9F, "connection rate exceeded", CHECK_LIMITS},
    {0xA0, "maximum connect time", CHECK_LIMITS},
    {0xA2, "wildcard subscriptions not supported", CHECK_LIMITS},
};

struct reason_text reason_explain(uint8_t reason)
{
    struct row found = {reason, "unknown reason", CHECK_LOG};
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        if (rows[i].reason == reason) {
            found = rows[i];
        }
    }
    struct reason_text words;
    text_format(words.text, sizeof words.text, "%s (0x%02X); %s", found.name, reason, found.advice);
    return words;
}

/* The first code of each pair is 3.1.1's. Returns NULL for the rest. */
static const char *common_refusal(uint8_t code, bool is_version_5)
{
    switch (code) {
    case 1:
    case 0x84:
        return is_version_5 ? "it does not speak MQTT 5; check mqtt_version"
                            : "it does not speak MQTT 3.1.1; check mqtt_version";
    case 2:
    case 0x85:
        return "it refuses the client id";
    case 3:
    case 0x88:
        return "it is not available";
    case 4:
    case 0x86:
        return "it refuses the login; check username and password_file";
    case 5:
    case 0x87:
        return "it does not authorise the gateway; check username and password_file";
    default:
        return NULL;
    }
}

struct reason_text reason_explain_connack(uint8_t code, bool is_version_5)
{
    struct reason_text words;
    const char *common = common_refusal(code, is_version_5);
    if (common != NULL) {
        text_copy(words.text, sizeof words.text, common);
    } else {
        text_format(words.text, sizeof words.text, "it refuses the connection: %s",
                    reason_explain(code).text);
    }
    return words;
}

enum attempt_result reason_judge_connack(uint8_t code)
{
    switch (code) {
    case 1:
    case 0x84:
        return ATTEMPT_NO_VERSION;
    case 0x9A:
        return ATTEMPT_NO_RETAINED_WILL;
    case 0x9B:
        return ATTEMPT_NO_WILL_QOS;
    case 0x8C:
        /* Some brokers take a password only under 3.1.1. */
        return ATTEMPT_UNCLEAR;
    default:
        /* The codes of 3.1.1, and those that say only that the packet was not understood. */
        return code <= 0x83 ? ATTEMPT_UNCLEAR : ATTEMPT_REFUSED;
    }
}
