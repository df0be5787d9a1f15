/* The bit rates of PROFIBUS, and the reply delay at each. */
#include "profibus/timing.h"

#include "base/array.h"
#include "base/clock.h"
#include "profibus/telegram.h"

static const struct {
    uint32_t bitrate;
    unsigned reply_delay_bits;
} rates[] = {
    {9600, 60}, {19200, 60}, {45450, 400}, {93750, 60}, {187500, 60}, {500000, 100}, {1500000, 150},
};

uint32_t timing_bitrate_at(size_t index)
{
    return index < ARRAY_LENGTH(rates) ? rates[index].bitrate : 0;
}

unsigned timing_reply_delay_bits(uint32_t bitrate)
{
    size_t i = 0;
    while (i + 1 < ARRAY_LENGTH(rates) && rates[i].bitrate < bitrate) {
        i++;
    }
    return rates[i].reply_delay_bits;
}

unsigned timing_exchange_bits(uint32_t bitrate, size_t request, size_t reply)
{
    size_t bytes = telegram_length(request) + telegram_length(reply);
    return IDLE_BITS + timing_reply_delay_bits(bitrate) + (unsigned)bytes * TELEGRAM_BITS_PER_BYTE;
}

int64_t timing_bits_to_us(uint32_t bitrate, size_t bits)
{
    return ((int64_t)bits * US_PER_S + bitrate - 1) / bitrate;
}
