#include "rail.h"

#include <math.h>

#define PROOF 2 /* audio that was normalised touches the limit once */
#define SUSPICION_SECONDS 1.0F
#define HOLD_SECONDS 10.0F
#define LONGEST_RUN 3
/* At higher rates a clipper soon makes longer runs, and lone samples are a limiter's. */
#define LONE_SAMPLE_RATE 24000
#define LEAST_BEND 0.02F   /* the two steps down from the run, added */
#define SYMMETRY 0.05F     /* of the bend: the top of a tone */
#define SAME_SAMPLE 0.002F /* as when a tone or a loop comes round again */

static void weigh_run(unclip_rail *rail, float before, float after, uint32_t length, uint32_t rate_hz)
{
    const float bend = 2 - before - after;
    const bool is_repeat = fabsf(before - rail->before) + fabsf(after - rail->after) < SAME_SAMPLE;
    const bool is_cut = bend > LEAST_BEND && fabsf(before - after) > SYMMETRY * bend && before + after > 0;
    if (is_cut && !is_repeat && length <= LONGEST_RUN && (length > 1 || rate_hz <= LONE_SAMPLE_RATE)) {
        *rail = (unclip_rail){fminf(rail->touches + (float)length, PROOF), 0, before, after};
    }
}

void unclip_rail_observe(unclip_rail *rail, const unclip_box_buffer *buffer, float input_step, float *levels)
{
    rail->idle += (float)buffer->hop / (float)buffer->rate_hz;
    if (rail->idle > (rail->touches < PROOF ? SUSPICION_SECONDS : HOLD_SECONDS)) {
        rail->touches = rail->idle = 0;
    }
    const float *sample = buffer->sample;
    const uint32_t first = buffer->length - buffer->hop;
    const float limit = 1 - 1.5F * input_step;
    if (input_step == 0 || buffer->peak > 1 || fmaxf(buffer->peak, fabsf(sample[first - 1])) < limit) {
        return;
    }
    for (uint32_t end = first; end < buffer->length; end++) {
        const float top = sample[end - 1];
        if (fabsf(top) < limit || sample[end] == top) {
            continue;
        }
        uint32_t length = 1;
        while (length <= LONGEST_RUN && sample[end - 1 - length] == top) {
            length++;
        }
        weigh_run(rail, sample[end - 1 - length] / top, sample[end] / top, length, buffer->rate_hz);
        if (rail->touches >= PROOF) {
            levels[top < 0] = fabsf(top);
        }
    }
}
