/* Estimates how audible clipping is, from the clipped audio alone. Cutting the tops a little deeper adds
 * distortion like that which is there. Its share of each critical band says how badly the programme hides it.
 */
#ifndef UNCLIP_SEVERITY_H
#define UNCLIP_SEVERITY_H

#include "kernels/kernels.h"

/* Severity runs from 0 to 4, as the grades of impairment do in ITU-R BS.1387. */
#define SEVERITY_ANNOYING 2

/* What a feed's channels share. */
typedef struct {
    const unclip_kernels *kernels;
    unclip_fft fft;
    uint32_t rate_hz;
    float *window, *windowed, *spectrum;
} severity_meter;

typedef struct {
    float *samples;
    size_t filled;
} severity_channel;

/* Sums over analysis windows, which may be added up. */
typedef struct {
    float distortion, windows;
} severity_sums;

/* See arena.h. */
void severity_init(severity_meter *meter, severity_channel *channels, uint32_t count, uint32_t rate_hz,
                   unclip_arena *arena);

/* `upper` and `lower` are the clip levels as magnitudes, 0 for a side that does not clip. */
void severity_add(const severity_meter *meter, severity_channel *channel, const float *samples, size_t count,
                  float upper, float lower, severity_sums *sums);

/* `clipped_percent` is the detector's share for the same time. */
double severity_of(severity_sums sums, double clipped_percent);
/* "inaudible", "audible", "annoying" or "severe". */
const char *severity_grade(double severity);

#endif
