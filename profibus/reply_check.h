/* Compares the replies from one address with the requests to it, to find two slaves there. */
#ifndef PROFIBUS_REPLY_CHECK_H
#define PROFIBUS_REPLY_CHECK_H

#include <stdbool.h>

struct reply_check {
    unsigned owed;     /* replies that may still come */
    bool is_doubled;   /* the last request has had a reply too many */
    unsigned doubling; /* rises with each such request, and falls with each other one */

    /* Requests without a reply, since the last good telegram. One of the two is 0. */
    unsigned damaged;
    unsigned silent;
};

void reply_check_note_request(struct reply_check *reply_check);

/* Call it for any reply, also a late one. True if replies have been doubled for long enough. */
bool reply_check_note_reply(struct reply_check *reply_check, bool has_checksum);

/* A request has timed out. Replies that two slaves send at the same time arrive damaged. */
void reply_check_note_miss(struct reply_check *reply_check, bool heard_damage);

/* Replies are doubled, but not yet for long enough to be sure. */
bool reply_check_is_unsure(const struct reply_check *reply_check);

/* Each is true after several requests in a row with a damaged reply, or with none. */
bool reply_check_is_damaged(const struct reply_check *reply_check);
bool reply_check_is_silent(const struct reply_check *reply_check);

#endif
