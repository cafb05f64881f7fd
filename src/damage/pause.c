#include "pause.h"

#include "damage.h"

static const float pause_tune[] = {0.032F, 0.28F, 0.08F, 0.9F};
#define RAMP_SECONDS pause_tune[0]

void unclip_pauses_init(unclip_pauses *pauses, uint32_t rate_hz, size_t span, uint32_t bits)
{
    /* The finer the step, the likelier it is that a pause's own noise fills it. */
    const float share = fminf(pause_tune[1] + pause_tune[2] * fmaxf((float)bits - 4, 0), pause_tune[3]);
    const float step = unclip_quantizer_step(bits);
    *pauses = (unclip_pauses){span, (size_t)(RAMP_SECONDS * (float)rate_hz), 0, step, share * step};
    unclip_pauses_reset(pauses);
}

void unclip_pauses_reset(unclip_pauses *pauses)
{
    pauses->quiet = pauses->ramp;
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
