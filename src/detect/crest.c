#include "crest.h"

#include <math.h>

#define RECENT_SECONDS 0.3F
#define RECENT_CLIPPING_SECONDS 0.1F /* so that a ceiling which is turned down is soon found again */
#define GATE 0.7F                    /* a crest starts at this share of the recent peak or of the ceiling */
#define FOOT 0.5F                    /* and ends at this share of its own peak */
#define STRAIGHT 0.003F              /* of a plateau's variance, at most, is left about a sloping line */
#define STRAIGHT_SAMPLES 8
#define STRAIGHT_BEND 0.1F
#define TANGENT_BEND 0.02F /* of the peak: the two steps down from it, added */
#define LARGEST_JUMP 4.0F  /* of the recent peak, so that one wild sample hides little */

/* Band-limited jumps are no slower than this, down to a bandwidth of 10 kHz or the rate's own. */
#define STEP_SECONDS 12e-6F
#define STEP_SAMPLES 0.35F
#define SQUARE_EDGE 0.01F         /* of the plateau: a sine that is driven 18 dB into clipping */
#define EXACT_SQUARISH_EDGE 0.02F /* 13 dB */
#define SQUARISH_EDGE 0.07F       /* ringing shortens the plateau */
#define SUDDEN_FALL 0.45F
#define JUMP 0.9F
#define FLANK_SECONDS 0.004F

void unclip_crest_begin_hop(unclip_crest_finder *finder, const unclip_box_buffer *buffer, bool is_clipping)
{
    finder->cursor = buffer->length - buffer->hop;
    finder->start = finder->start > buffer->hop ? finder->start - buffer->hop : 0;
    const float seconds = is_clipping ? RECENT_CLIPPING_SECONDS : RECENT_SECONDS;
    finder->recent /= 1 + (float)buffer->hop / (seconds * (float)buffer->rate_hz);
}

static unclip_height mean_height(const unclip_box_buffer *buffer, float sign, uint32_t from, uint32_t to)
{
    double samples = 0;
    double integrals = 0;
    for (uint32_t i = from; i < to; i++) {
        samples += buffer->sample[i];
        integrals += buffer->integral[i];
    }
    return (unclip_height){sign * (float)(samples / (to - from)), sign * (float)(integrals / (to - from))};
}

static void describe_plateau(unclip_crest *crest, const unclip_box_buffer *buffer, float sign, float tilt)
{
    const uint32_t first = crest->plateau.first;
    const uint32_t end = crest->plateau.last + 1;
    const uint32_t half = (end - first + 1) / 2;
    const unclip_height early = mean_height(buffer, sign, first, first + half);
    const unclip_height late = mean_height(buffer, sign, end - half, end);
    crest->mean = (unclip_height){(early.sample + late.sample) / 2, (early.integral + late.integral) / 2};
    crest->rise = (unclip_height){late.sample - early.sample, late.integral - early.integral};

    const float level = unclip_height_at(crest->mean, tilt);
    const float middle = (float)(end - first - 1) / 2;
    double squares = 0;
    double moment = 0;
    double spread = 1e-9;
    for (uint32_t i = first; i < end; i++) {
        const float error = sign * unclip_box_buffer_levelled(buffer, i, tilt) - level;
        const double offset = (float)(i - first) - middle;
        squares += (double)error * error;
        moment += offset * error;
        spread += offset * offset;
    }
    crest->variance = (float)(squares / (end - first));
    crest->roughness = (float)(fmax(squares - moment * moment / spread, 0) / (end - first));
    if (crest->plateau.is_exact) {
        crest->mean.sample = sign * buffer->sample[first];
        crest->rise.sample = 0;
        crest->variance = crest->roughness = 0;
    }
    crest->is_straight = end - first > STRAIGHT_SAMPLES && crest->roughness < STRAIGHT * crest->variance;
}

static void describe_edges(unclip_crest *crest, uint32_t rate_hz)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float edge = fmaxf(plateau->rise_time, plateau->fall_time);
    /* A square wave through a low-pass creeps up to its level, and drops from it at once. */
    const bool is_smoothed = plateau->creeps && plateau->fall_time < SUDDEN_FALL * plateau->rise_time;
    crest->is_step = edge < fmaxf(STEP_SAMPLES, STEP_SECONDS * (float)rate_hz);
    crest->is_squarish = edge < (plateau->is_exact ? EXACT_SQUARISH_EDGE : SQUARISH_EDGE) * plateau->duration;
    crest->is_square = crest->is_step || is_smoothed || edge < SQUARE_EDGE * plateau->duration;
}

/* Down the flank from `from`, until it levels off. */
static float steepest_slope(const unclip_box_buffer *buffer, float sign, uint32_t from, int direction,
                            float summit)
{
    const float *sample = buffer->sample;
    const int64_t reach = (int64_t)(FLANK_SECONDS * (float)buffer->rate_hz) + 4;
    float steepest = 0;
    for (int64_t step = 0, i = from; step < reach && i >= 2 && i + 2 < buffer->length;
         step++, i += direction) {
        const float slope = sign * (sample[i] - sample[i + 2 * (int64_t)direction]) / 2;
        if (sign * sample[i] < FOOT * summit && slope < steepest / 2) {
            break;
        }
        steepest = fmaxf(steepest, slope);
    }
    return steepest;
}

static bool is_tangent(const float *peak, uint32_t following)
{
    return following >= 2 &&
           2 * peak[0] - peak[-1] - peak[peak[1] == peak[0] ? 2 : 1] < TANGENT_BEND * peak[0];
}

/* A plateau that slopes too much to dwell starts at the crest's peak, and runs straight down from it. */
static bool slopes_straight(const float *peak, uint32_t following, uint32_t length)
{
    if (following <= length) {
        return false;
    }
    const float drop = peak[1] - peak[1 + length];
    return fabsf(peak[1] + peak[1 + length] - 2 * peak[1 + length / 2]) < STRAIGHT_BEND * drop;
}

static unclip_crest describe(const unclip_crest_finder *finder, const unclip_box_buffer *buffer, float tilt,
                             float *scratch, uint32_t end)
{
    const uint32_t longest = (uint32_t)(UNCLIP_CREST_SECONDS * (float)buffer->rate_hz);
    uint32_t from = finder->start;
    while (from > 0 && end - from < longest && finder->sign * buffer->sample[from] >= FOOT * finder->peak) {
        from--;
    }
    unclip_crest crest = {.time = unclip_box_buffer_time(buffer, end), .length = end - from};
    uint32_t top = from;
    for (uint32_t i = from; i < end; i++) {
        scratch[i] = finder->sign * unclip_box_buffer_levelled(buffer, i, tilt);
        if (scratch[i] > crest.peak) {
            crest.peak = scratch[i];
            top = i;
        }
    }
    if (crest.peak < UNCLIP_QUIET || top == from) {
        return crest;
    }
    crest.is_between_jumps = scratch[from] < -JUMP * crest.peak && scratch[from + 1] > JUMP * crest.peak &&
                             scratch[end - 1] < -JUMP * crest.peak && scratch[end - 2] > JUMP * crest.peak;
    crest.is_tangent = is_tangent(scratch + top, end - 1 - top);

    const float oversampling = buffer->rate_hz > 48000 ? (float)buffer->rate_hz / 48000 : 1;
    const uint32_t straight = STRAIGHT_SAMPLES * (uint32_t)oversampling;
    crest.plateau = unclip_plateau_find(scratch + from, end - from, crest.peak, oversampling);
    crest.plateau.first += from;
    crest.plateau.last += from;
    if (crest.plateau.dwell > UNCLIP_FLAT_DWELL) {
        describe_plateau(&crest, buffer, finder->sign, tilt);
        describe_edges(&crest, buffer->rate_hz);
        crest.rise_slope = steepest_slope(buffer, finder->sign, crest.plateau.first, -1, crest.peak);
        crest.fall_slope = steepest_slope(buffer, finder->sign, crest.plateau.last, 1, crest.peak);
    } else if (slopes_straight(scratch + top, end - 1 - top, straight)) {
        crest.plateau.first = top + 1;
        crest.plateau.last = top + 1 + straight;
        describe_plateau(&crest, buffer, finder->sign, tilt);
    }
    return crest;
}

bool unclip_crest_next(unclip_crest_finder *finder, const unclip_box_buffer *buffer, float tilt,
                       float ceiling, float *scratch, unclip_crest *crest)
{
    const float *sample = buffer->sample;
    const float sign = finder->sign;
    uint32_t at = finder->cursor;
    if (at > buffer->length) {
        return false;
    }
    if (finder->peak == 0) {
        const float loud = ceiling > 0 && ceiling < finder->recent ? ceiling : finder->recent;
        const float gate = GATE * loud > UNCLIP_QUIET ? GATE * loud : UNCLIP_QUIET;
        while (at < buffer->length && sign * sample[at] < gate) {
            at++;
        }
        if (at == buffer->length) {
            return false;
        }
        finder->start = at;
    }

    const uint32_t deadline = finder->start + (uint32_t)(UNCLIP_CREST_SECONDS * (float)buffer->rate_hz);
    const uint32_t limit = deadline < buffer->length ? deadline : buffer->length;
    float peak = finder->peak;
    for (; at < limit && sign * sample[at] >= FOOT * peak; at++) {
        peak = sign * sample[at] > peak ? sign * sample[at] : peak;
    }
    finder->peak = peak;

    const bool is_finished = at < buffer->length;
    const uint32_t end = is_finished ? at + 1 : at;
    *crest = describe(finder, buffer, tilt, scratch, end);
    if (tilt > 0 && ceiling == 0) {
        const unclip_crest plain = describe(finder, buffer, 0, scratch, end);
        if (plain.plateau.dwell > fmaxf(UNCLIP_CLEAR_DWELL, 1.5F * crest->plateau.dwell)) {
            *crest = plain;
            crest->denies_tilt = true;
        }
    }
    crest->is_finished = is_finished;
    finder->cursor = is_finished ? at : at + 1;
    if (is_finished) {
        const float most = LARGEST_JUMP * fmaxf(finder->recent, UNCLIP_QUIET);
        finder->recent = fmaxf(finder->recent, fminf(peak, most));
        finder->peak = 0;
    }
    return true;
}
