/* Shares a bounded space among valves, so that the one that takes most is the one that loses. */
#ifndef DAEMON_HISTORY_SHARE_H
#define DAEMON_HISTORY_SHARE_H

#include <stddef.h>

struct share {
    size_t keep;
    size_t drop;
};

/* Moves items from `keep` to `drop`, always in the largest share, until `limit` are kept in all. */
void share_out(struct share *shares, size_t count, size_t limit);

#endif
