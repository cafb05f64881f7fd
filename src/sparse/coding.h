/* Sparse coding of a run of frames, for unclip_code() and for the rounds of unclip_learn(). */
#ifndef UNCLIP_CODING_H
#define UNCLIP_CODING_H

#include "measurement.h"

typedef struct {
    const unclip_dense *dense;
    const unclip_measurement *measurement;
    const unclip_coding *coding;
    float *codes; /* of all frames, or NULL */
    size_t code_stride;
    float *signals; /* [count][frame], or NULL */
} unclip_coding_job;

/* The checks of unclip_code(). */
unclip_status unclip_coding_check(const unclip_dictionary *dictionary, const unclip_measurement *measurement,
                                  const unclip_coding *coding, const float *codes);

/* Codes the frames from `first` up to `end`. False if there is no memory. */
bool unclip_code_frames(const unclip_coding_job *job, size_t first, size_t end);

double unclip_l1_norm(const float *codes, size_t count);

#endif
