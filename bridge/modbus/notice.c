#include "bridge/modbus/notice.h"

#include "base/clock.h"
#include "base/log.h"

#include <string.h>

#define QUIET_US (60 * US_PER_S)

static const char *const texts[NOTICE_COUNT] = {
    [NOTICE_NOT_A_READER] = "was turned away; add it to modbus.readers if it may read",
    [NOTICE_NOT_A_WRITER] = "may not write; add it to modbus.writers if it should",
    [NOTICE_BAD_FUNCTION] = "used an unsupported function; use 3, 4, 6, 16, 22 or 23",
    [NOTICE_BAD_ADDRESS] = "used an address that it cannot read or write; addresses count from 0, "
                           "and a command needs a valve with control: modbus in its slot",
    [NOTICE_NOT_APPLIED] = "had a write fail, as the bus loop takes no requests; is the machine "
                           "overloaded?",
    [NOTICE_LATE] = "had a write refused that may be old: it came on a silent connection, after a "
                    "newer one had written; repeat it if it is meant",
    [NOTICE_BAD_HEADER] = "was dropped for a bad header; set it to Modbus TCP, not RTU over TCP",
    [NOTICE_HALF_REQUEST] = "was dropped for sending half a request; check the network",
    [NOTICE_NOT_READING] = "was dropped for not reading its replies",
    [NOTICE_EVICTED] = "was dropped to make room, as the idlest reader; look for a client that "
                       "leaves connections open",
    [NOTICE_NO_ROOM] = "was turned away, as active writers hold the places; look for a client "
                       "that leaves connections open",
};

void notice_give(struct notices *notices, enum notice notice, const struct ip_address *client,
                 int64_t now_us)
{
    struct notice_memory *memory = &notices->kinds[notice];
    bool same_client = memcmp(&memory->logged_for, client, sizeof *client) == 0;
    int64_t since_us = same_client ? memory->happened_at_us : memory->logged_at_us;
    if (since_us == 0 || now_us - since_us >= QUIET_US) {
        char address[IP_TEXT_SIZE];
        ip_address_text(client, address);
        log_warning("modbus: client %s %s", address, texts[notice]);
        *memory = (struct notice_memory){*client, now_us, now_us};
    } else if (same_client) {
        memory->happened_at_us = now_us;
    }
}
