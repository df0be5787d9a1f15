#include "bridge/modbus/identify.h"

#include "base/array.h"

#include <string.h>

#define MEI_DEVICE_IDENTIFICATION 0x0E
#define REQUEST_SIZE 3
#define CONFORMITY_REGULAR_AND_INDIVIDUAL 0x82
#define HEADER_SIZE 7
#define OBJECT_COUNT_AT 6

enum access {
    ACCESS_BASIC = 1,
    ACCESS_REGULAR,
    ACCESS_EXTENDED,
    ACCESS_INDIVIDUAL,
};

enum object {
    OBJECT_VENDOR = 0,
    OBJECT_PRODUCT_CODE = 1,
    OBJECT_REVISION = 2,
    OBJECT_PRODUCT_NAME = 4,
    OBJECT_APPLICATION_NAME = 6,
};

/* All of them together are far shorter than a reply may be, so none ever has to follow. */
static void append(struct answer *answer, size_t id, const char *text)
{
    uint8_t *out = answer->identity.pdu + answer->identity.size;
    size_t length = strnlen(text, NAME_SIZE - 1);
    out[0] = (uint8_t)id;
    out[1] = (uint8_t)length;
    memcpy(out + 2, text, length);
    answer->identity.size += 2 + length;
    answer->identity.pdu[OBJECT_COUNT_AT]++;
}

enum exception identify_answer(const char *gateway_name, const uint8_t *data, size_t size,
                               struct answer *answer)
{
    const char *const objects[] = {
        [OBJECT_VENDOR] = "valvegate",
        [OBJECT_PRODUCT_CODE] = "valvegate",
        [OBJECT_REVISION] = VALVEGATE_VERSION,
        [OBJECT_PRODUCT_NAME] = "Gateway for hydraulic valves",
        [OBJECT_APPLICATION_NAME] = gateway_name,
    };
    if (size > 0 && data[0] != MEI_DEVICE_IDENTIFICATION) {
        return EXCEPTION_FUNCTION;
    }
    if (size != REQUEST_SIZE || data[1] < ACCESS_BASIC || data[1] > ACCESS_INDIVIDUAL) {
        return EXCEPTION_VALUE;
    }
    uint8_t access = data[1];
    size_t first = data[2];
    size_t end = access == ACCESS_BASIC ? OBJECT_REVISION + 1 : ARRAY_LENGTH(objects);
    bool known = first < end && objects[first] != NULL;
    if (access == ACCESS_INDIVIDUAL) {
        if (!known) {
            return EXCEPTION_ADDRESS;
        }
        end = first + 1;
    }

    const uint8_t header[HEADER_SIZE] = {FUNCTION_IDENTIFY, MEI_DEVICE_IDENTIFICATION, access,
                                         CONFORMITY_REGULAR_AND_INDIVIDUAL};
    memcpy(answer->identity.pdu, header, sizeof header);
    answer->identity.size = sizeof header;
    for (size_t id = known ? first : 0; id < end; id++) {
        if (objects[id] != NULL) {
            append(answer, id, objects[id]);
        }
    }
    return EXCEPTION_NONE;
}
