#include "daemon/realtime.h"

#include "base/log.h"

#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>

/* Below the interrupt threads of a real-time kernel (50), which deliver our frames. */
#define BUS_PRIORITY 40

void realtime_raise_priority(void)
{
    struct sched_param parameters = {.sched_priority = BUS_PRIORITY};
    if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters) != 0) {
        log_info("real-time priority is not permitted, so a busy machine can delay the cycle");
        prctl(PR_SET_TIMERSLACK, 1UL);
    }
}

/*
 * Not MCL_FUTURE: under a small limit it makes later allocations fail, and the bus thread
 * allocates nothing. MCL_ONFAULT leaves out the parts of the libraries that are never used.
 */
void realtime_lock_memory(void)
{
    if (mlockall(MCL_CURRENT | MCL_ONFAULT) != 0) {
        log_info("locking memory is not permitted, so swapping can delay the cycle");
    }
}
