/* What can change while a feed runs, and a wait-free way to hand it to the audio path. */
#ifndef UNCLIP_TUNING_H
#define UNCLIP_TUNING_H

#include "params/settings.h"

#include <stdatomic.h>

typedef enum {
    CUE_INPUT,
    CUE_OUTPUT,
    CUE_REPAIR,
    CUE_SOURCE_COUNT
} cue_source;

typedef struct {
    unclip_settings settings;
    cue_source cue;
    bool armed; /* the feed's alarms may be raised */
} tuning;

/* A triple buffer: the reader always gets the newest value, however many were posted meanwhile. */
typedef struct {
    tuning copies[3];
    unsigned writers, readers; /* the copy that each side owns */
    atomic_uint spare;         /* the third copy, with TUNING_FRESH until it is fetched */
} tuning_mailbox;

enum {
    TUNING_FRESH = 4
};

static inline void tuning_mailbox_init(tuning_mailbox *box)
{
    box->writers = 0;
    box->readers = 1;
    atomic_init(&box->spare, 2);
}

static inline void tuning_mailbox_post(tuning_mailbox *box, const tuning *value)
{
    box->copies[box->writers] = *value;
    box->writers = atomic_exchange(&box->spare, box->writers | TUNING_FRESH) % TUNING_FRESH;
}

/* NULL if nothing was posted since the last call. */
static inline const tuning *tuning_mailbox_fetch(tuning_mailbox *box)
{
    if (!(atomic_load(&box->spare) & TUNING_FRESH)) {
        return NULL;
    }
    box->readers = atomic_exchange(&box->spare, box->readers) % TUNING_FRESH;
    return &box->copies[box->readers];
}

#endif
