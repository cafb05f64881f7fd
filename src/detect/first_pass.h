/* Reads a file ahead of its repair and learns how each channel clips, so that the repair needs no time to
 * find out. */
#ifndef UNCLIP_FIRST_PASS_H
#define UNCLIP_FIRST_PASS_H

#include "unfilter.h"

typedef struct {
    unclip_ceiling_prior plain;
    unclip_filter_prior filter;
} unclip_clip_prior;

typedef struct unclip_first_pass unclip_first_pass;

/* Rate and channels are within the public limits. Returns one block to free(), or NULL without memory. */
unclip_first_pass *unclip_first_pass_create(uint32_t rate_hz, uint32_t channels, float input_step,
                                            const unclip_settings *settings);

/* Takes any count of planar frames, from the file's start. */
void unclip_first_pass_add(unclip_first_pass *pass, const float *const *planes, size_t frames);

/* One for each channel, for as long as `pass` lives. */
const unclip_clip_prior *unclip_first_pass_priors(const unclip_first_pass *pass);

#endif
