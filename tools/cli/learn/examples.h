/* A random draw of frames from any amount of audio, in fixed memory. Loud frames make most of the cost, so
 * a frame's chance grows with its energy (priority sampling). Its lot follows from the seed, its place and
 * its samples alone, so the draw does not depend on the order in which threads offer frames. */
#ifndef UNCLIP_CLI_EXAMPLES_H
#define UNCLIP_CLI_EXAMPLES_H

#include "detect/bounds_source.h"

typedef struct examples examples;

typedef struct {
    size_t file;
    uint64_t number; /* among the frames of that file */
} frame_place;

/* Keeps at most `most` frames. NULL if there is no memory. */
examples *examples_new(uint32_t frame, size_t most, uint32_t seed, unclip_damage damage);
void examples_free(examples *drawn);

/* Offers the frame that starts at `first` in the boxes. Silence is passed over. Safe from several threads. */
void examples_offer(examples *drawn, frame_place place, const unclip_boxes *boxes, size_t first);

/* Before the first offer: makes frames with little or no damage far likelier than loud ones. */
void examples_favour_intact(examples *drawn);

size_t examples_count(const examples *drawn);

/* The bounds of the frames that were drawn, [count][frame], with infinity for an open side. Offer none after
 * this. */
void examples_copy(examples *drawn, float *lo, float *hi);

/* The frames that were drawn, of which there must be some, and the energy of the least signals that fit
 * them. Offer none after this. */
unclip_status examples_measure(examples *drawn, unclip_measurement **out, double *energy);

#endif
