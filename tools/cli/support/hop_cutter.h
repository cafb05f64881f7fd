/* Cuts interleaved audio, which comes in blocks of any size, into hops of planar floats. */
#ifndef UNCLIP_CLI_HOP_CUTTER_H
#define UNCLIP_CLI_HOP_CUTTER_H

#include "base/arena.h"
#include "unclip.h"

/* Set the first four members, and leave the rest 0. */
typedef struct {
    uint32_t channels, hop;
    void (*take)(void *context); /* finds a hop in `planes` */
    void *context;
    float *planes[UNCLIP_MAX_CHANNELS];
    uint64_t added; /* frames of audio */
    uint64_t cut;   /* frames in hops, the one being taken and closing silence included */
} hop_cutter;

/* See arena.h. */
void hop_cutter_init(hop_cutter *cutter, unclip_arena *arena);
void hop_cutter_add(hop_cutter *cutter, const double *samples, size_t frames);
/* Follows the audio with at least that many frames of silence, up to the end of a hop. */
void hop_cutter_finish(hop_cutter *cutter, uint32_t silence);

#endif
