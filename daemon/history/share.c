#include "daemon/history/share.h"

void share_out(struct share *shares, size_t count, size_t limit)
{
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        total += shares[i].keep;
    }
    for (; total > limit; total--) {
        struct share *largest = &shares[0];
        for (size_t i = 1; i < count; i++) {
            if (shares[i].keep > largest->keep) {
                largest = &shares[i];
            }
        }
        largest->keep--;
        largest->drop++;
    }
}
