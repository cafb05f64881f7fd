#include "pause.h"

#include "params/damage.h"

#include <stdbool.h>

#define RAMP_SECONDS 0.032F
#define PEAK_SECONDS 4.0F
/* A pause's boxes are narrowest, at this share of a step, where the programme peaks at about that many steps.
 * A quieter one may well go on at the innermost levels, and a louder one's pauses hold more noise. */
#define NARROWEST_SHARE 0.28F
#define NARROWEST_PEAK 4.5F
#define SHARE_PER_OCTAVE_UNDER 0.12F
#define SHARE_PER_OCTAVE_OVER 0.08F

void unclip_pauses_init(unclip_pauses *pauses, uint32_t rate_hz, size_t span, uint32_t bits)
{
    *pauses = (unclip_pauses){.span = span,
                              .ramp = (size_t)(RAMP_SECONDS * (float)rate_hz),
                              .step = unclip_quantizer_step(bits),
                              .peak_samples = PEAK_SECONDS * (float)rate_hz};
    unclip_pauses_reset(pauses);
}

void unclip_pauses_reset(unclip_pauses *pauses)
{
    pauses->quiet = pauses->ramp;
    pauses->peak = 0;
}

static void follow_peak(unclip_pauses *pauses, const float *samples, size_t count)
{
    float peak = fmaxf(pauses->peak * expf(-(float)count / pauses->peak_samples), pauses->step);
    for (size_t n = 0; n < count; n++) {
        peak = fabsf(samples[n]) > peak ? fabsf(samples[n]) : peak;
    }
    pauses->peak = peak;
    const float octaves = log2f(peak / (NARROWEST_PEAK * pauses->step));
    const float more = octaves * (octaves < 0 ? -SHARE_PER_OCTAVE_UNDER : SHARE_PER_OCTAVE_OVER);
    pauses->narrowest = fminf(NARROWEST_SHARE + more, 1) * pauses->step;
}

static float width_at(const unclip_pauses *pauses, size_t distance)
{
    return pauses->step + (pauses->narrowest - pauses->step) * (float)distance / (float)pauses->ramp;
}

static bool is_innermost(const unclip_pauses *pauses, float sample)
{
    return fabsf(fabsf(sample) / pauses->step - 0.5F) < 0.05F;
}

static void set_width(float sample, float *lo, float *hi, float width)
{
    *lo = sample < 0 ? -width : 0;
    *hi = sample < 0 ? 0 : width;
}

void unclip_pauses_narrow(unclip_pauses *pauses, const float *sample, float *lo, float *hi, size_t fresh)
{
    follow_peak(pauses, sample + pauses->span - fresh, fresh);
    for (size_t at = pauses->span - fresh; at < pauses->span; at++) {
        if (is_innermost(pauses, sample[at])) {
            pauses->quiet += pauses->quiet < pauses->ramp;
            set_width(sample[at], lo + at, hi + at, width_at(pauses, pauses->quiet));
            continue;
        }
        for (size_t back = 1; back <= pauses->quiet && back <= at; back++) {
            const size_t n = at - back;
            if (is_innermost(pauses, sample[n])) {
                set_width(sample[n], lo + n, hi + n, fmaxf(hi[n] - lo[n], width_at(pauses, back)));
            }
        }
        pauses->quiet = 0;
    }
}
