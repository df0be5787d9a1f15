/* Compares the replies from one address with the requests to it, to find two slaves there. */
#ifndef PROFIBUS_HEARING_H
#define PROFIBUS_HEARING_H

#include <stdbool.h>

struct hearing {
    unsigned owed;     /* replies that may still come */
    bool is_doubled;   /* the last request has had a reply too many */
    unsigned doubling; /* rises with each such request, and falls with each other one */

    /* Requests without a reply, since the last good telegram. One of the two is 0. */
    unsigned damaged;
    unsigned silent;
};

void hearing_note_request(struct hearing *hearing);

/* Call it for any reply, also a late one. True if replies have been doubled for long enough. */
bool hearing_note_reply(struct hearing *hearing, bool has_checksum);

/* A request has timed out. Replies that two slaves send at the same time arrive damaged. */
void hearing_note_miss(struct hearing *hearing, bool heard_damage);

/* Replies are doubled, but not yet for long enough to be sure. */
bool hearing_is_in_doubt(const struct hearing *hearing);

/* Each is true after several requests in a row with a damaged reply, or with none. */
bool hearing_is_damaged(const struct hearing *hearing);
bool hearing_is_silent(const struct hearing *hearing);

#endif
