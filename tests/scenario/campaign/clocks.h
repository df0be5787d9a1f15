/*
 * The program is linked so that the product's calls for the time come here. Monotonic time is then
 * the virtual one, and the date is whatever the run makes it.
 */
#ifndef CAMPAIGN_CLOCKS_H
#define CAMPAIGN_CLOCKS_H

#include <stdint.h>

void clocks_reset(void);
void clocks_jump(int64_t seconds);

#endif
