#include "tests/kernel/station.h"

#include "tests/testing.h"

#include <errno.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

struct station station;

static int fd = -1;

void station_leave(void)
{
    if (fd >= 0) {
        close(fd);
    }
    fd = -1;
}

void station_join(const char *interface)
{
    station_leave();
    station = (struct station){0};
    struct sockaddr_can address = {.can_family = AF_CAN,
                                   .can_ifindex = (int)if_nametoindex(interface)};
    assert_int_not_equal(address.can_ifindex, 0);
    fd = socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK, CAN_RAW);
    assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
}

void station_listen(void)
{
    struct can_frame frame;
    ssize_t length;
    while ((length = read(fd, &frame, sizeof frame)) > 0 || errno == ENETDOWN) {
        if (length > 0) {
            station.last = frame;
            station.syncs += frame.can_id == 0x80;
            station.old_setpoints += frame.can_id == 0x210 && frame.data[2] == 0xAA;
            station.new_setpoints += frame.can_id == 0x210 && frame.data[2] == 0xBB;
        }
    }
}

void station_send(canid_t id, uint8_t second_byte)
{
    struct can_frame frame = {.can_id = id, .can_dlc = 8, .data = {0, second_byte}};
    station_listen();
    assert_int_equal(write(fd, &frame, sizeof frame), sizeof frame);
}
