/* The change d minimises the sum over bins of |D|^2 / mask, within a box for each sample. Douglas-Rachford
 * splitting takes turns between the two: a filter, and a clamp. A plain clipper is the case of a flat mask.
 */
#include "fit.h"

#include "base/sums.h"

#include <math.h>

/* The window is 4 hops, or 8 where that is shorter than this, which parts the harmonics of a voice. */
#define SHORT_WINDOW_SECONDS 0.03
#define ITERATIONS 14
#define PENALTY 0.025F /* the mask at which the filter keeps half */
#define RELAXATION 1.6F
/* The share of its curvature that a crest keeps. At 0 its top may go flat, which is clipping again. */
#define ROUNDNESS 0.72F
#define ROUNDING_MARGIN 0.9999F

void unclip_fit_init(unclip_fit *fit, unclip_arena *arena, unclip_framing framing, uint32_t rate_hz)
{
    const uint32_t hop = framing.hop;
    uint32_t size = UNCLIP_FFT_SMALLEST;
    while (size < 4 * hop || (size < 8 * hop && size < SHORT_WINDOW_SECONDS * rate_hz)) {
        size *= 2;
    }
    const uint32_t wanted = size / 8 * 3;
    const uint32_t ahead = framing.lookahead - hop < wanted ? framing.lookahead - hop : wanted;
    *fit = (unclip_fit){.past = size - hop - ahead, .hop = hop, .ahead = ahead, .size = size};
    unclip_masking_init(&fit->masking, arena, rate_hz, size, fit->past + hop / 2);
    float **arrays[] = {&fit->lo, &fit->hi, &fit->filter, &fit->inside, &fit->work};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, size + UNCLIP_ARRAY_GAP);
    }
}

void unclip_fit_track_init(const unclip_fit *fit, unclip_fit_track *track, unclip_arena *arena)
{
    track->change = unclip_arena_floats(arena, fit->size);
    track->iterate = unclip_arena_floats(arena, fit->size);
}

void unclip_fit_track_reset(const unclip_fit *fit, unclip_fit_track *track)
{
    if (track->is_active) {
        memset(track->change, 0, fit->size * sizeof(float));
        memset(track->iterate, 0, fit->size * sizeof(float));
        track->is_active = false;
    }
}

static void slide(const unclip_fit *fit, float *values)
{
    memmove(values, values + fit->hop, (fit->size - fit->hop) * sizeof(float));
    memset(values + fit->size - fit->hop, 0, fit->hop * sizeof(float));
}

/* Lowers the bound on the flanks of each half-wave that passes it. `hi` holds the bounds. */
static void round_crests(const unclip_fit *fit, const float *sound, float bound)
{
    for (size_t at = fit->past; at < fit->size; at++) {
        if (fabsf(sound[at]) <= bound) {
            continue;
        }
        const float sign = copysignf(1, sound[at]);
        size_t first = at;
        while (first > 0 && sign * sound[first - 1] > 0) {
            first--;
        }
        float peak = 0;
        for (at = first; at < fit->size && sign * sound[at] > 0; at++) {
            peak = sign * sound[at] > peak ? sign * sound[at] : peak;
        }
        float *side = sign > 0 ? fit->hi : fit->lo;
        const float slope = ROUNDNESS * sign / peak;
        const float base = 1 - ROUNDNESS;
        for (size_t n = first; n < at; n++) {
            side[n] *= base + slope * sound[n];
        }
        at--;
    }
}

static void set_boxes(const unclip_fit *fit, const float *played, const float *sound, unclip_fit_bound bound)
{
    const float from = 1 / (ROUNDING_MARGIN * bound.before);
    const float to = 1 / (ROUNDING_MARGIN * bound.after);
    const int hop = (int)fit->hop;
    float *hi = fit->hi + fit->past;
    float *lo = fit->lo + fit->past;
    for (int n = 0; n < hop + (int)fit->ahead; n++) {
        const float left = (float)(n < hop ? hop - 1 - n : 0) / (float)hop;
        hi[n] = 1 / (to + (from - to) * left);
        lo[n] = -hi[n];
    }
    round_crests(fit, sound, bound.after);
    fit->masking.kernels->mix(fit->lo, fit->lo, sound, -1, fit->size);
    fit->masking.kernels->mix(fit->hi, fit->hi, sound, -1, fit->size);
    memcpy(fit->lo, played, fit->past * sizeof(float));
    memcpy(fit->hi, played, fit->past * sizeof(float));
    /* The filter wraps round, so the oldest samples are left free to part the past from the preview. */
    for (size_t n = 0; n < fit->size / 16; n++) {
        fit->lo[n] = -UNCLIP_FIT_UNBOUNDED;
        fit->hi[n] = UNCLIP_FIT_UNBOUNDED;
    }
}

/* Leaves the change in `inside`. */
static void solve(const unclip_fit *fit, float *iterate, const float *sound)
{
    const unclip_kernels *kernels = fit->masking.kernels;
    const size_t size = fit->size;
    float *spectrum = fit->masking.spectrum;
    unclip_masking_curve(&fit->masking, sound, fit->work);
    for (size_t k = 0; k < size / 2; k++) {
        fit->filter[k] = 2 * fit->work[k] / (fit->work[k] + PENALTY);
    }
    memcpy(fit->filter + size / 2, fit->filter, size / 2 * sizeof(float));
    for (int done = 0; done < ITERATIONS; done++) {
        /* work = filter(2 inside - iterate), with the 2 in the filter; iterate += relaxation (work - inside)
         */
        kernels->project(fit->inside, iterate, iterate, fit->lo, fit->hi, 0, 0, size);
        kernels->mix(fit->work, fit->inside, iterate, -0.5F, size);
        kernels->forward(&fit->masking.fft, fit->work, spectrum);
        kernels->multiply(spectrum, spectrum, fit->filter, size);
        kernels->inverse(&fit->masking.fft, spectrum, fit->work);
        kernels->mix(fit->inside, fit->work, fit->inside, -1, size);
        kernels->mix(iterate, iterate, fit->inside, RELAXATION, size);
    }
    /* Short of convergence the two sides differ, and the filtered one has by far the softer corners. */
    kernels->project(fit->inside, fit->work, fit->work, fit->lo, fit->hi, 0, 0, size);
}

void unclip_fit_hop(const unclip_fit *fit, unclip_fit_track *track, const float *sound, float peak,
                    unclip_fit_bound bound, float *corrections)
{
    const bool is_over = peak > fminf(bound.before, bound.after);
    if (!is_over && !track->is_active) {
        return;
    }
    track->is_active = true;
    slide(fit, track->change);
    slide(fit, track->iterate);
    set_boxes(fit, track->change, sound, bound);
    if (is_over) {
        solve(fit, track->iterate, sound);
    } else {
        memset(fit->inside, 0, fit->size * sizeof(float));
    }
    /* The last plan fades into the new one, so that no step falls between two hops. */
    const uint32_t wanted = is_over ? fit->hop / 16 : fit->hop;
    const uint32_t fade = wanted < fit->ahead ? wanted : fit->ahead;
    for (uint32_t n = 0; n < fade; n++) {
        const size_t at = fit->past + n;
        const float rise = ((float)n + 0.5F) / (float)fade;
        const float share = rise * rise * (3 - 2 * rise);
        fit->inside[at] =
            unclip_clamp(share * fit->inside[at] + (1 - share) * track->change[at], fit->lo[at], fit->hi[at]);
    }
    memcpy(track->change + fit->past, fit->inside + fit->past, (fit->hop + fit->ahead) * sizeof(float));
    unclip_add_scaled(corrections, track->change + fit->past, 1, fit->hop);
    if (!is_over) {
        unclip_fit_track_reset(fit, track);
    }
}
