#include "monitor/waveform.h"

#include "base/clock.h"

#define WAVEFORM_RATE 44100
/* How long a strip stands against newer ones with less repair in them. */
#define HOLD_SECONDS 1

static void finish_strips(waveform_picker *w, uint32_t channels, double seconds)
{
    uint32_t best = 0;
    for (uint32_t c = 1; c < channels; c++) {
        best = w->strips[c].repair > w->strips[best].repair ? c : best;
    }
    const strip *s = &w->strips[best];
    const double now = unix_seconds();
    if (s->repair > (fabs(now - w->shown.unix_time) < HOLD_SECONDS ? w->shown_repair : 0)) {
        w->shown_repair = s->repair;
        w->shown.unix_time = now;
        w->shown.seconds = seconds;
        w->shown.channel = best;
        memcpy(w->shown.clipped, s->clipped, sizeof s->clipped);
        memcpy(w->shown.repaired, s->repaired, sizeof s->repaired);
    }
    for (uint32_t c = 0; c < channels; c++) {
        w->strips[c].repair = 0;
    }
}

void waveform_add(waveform_picker *w, tap_slot *slot, uint32_t rate_hz)
{
    const uint32_t stride = rate_hz >= 4 * WAVEFORM_RATE ? 4 : 1U + (rate_hz >= 2 * WAVEFORM_RATE);
    for (uint32_t i = 0; i < slot->frames; i += stride) {
        for (uint32_t c = 0; c < slot->channels; c++) {
            const float dry = tap_samples(slot, TAP_DRY, c)[i];
            const float repair = tap_samples(slot, TAP_REPAIR, c)[i];
            w->strips[c].clipped[w->filled] = dry;
            w->strips[c].repaired[w->filled] = dry + repair;
            w->strips[c].repair += fabsf(repair);
        }
        if (++w->filled == WAVEFORM_POINTS) {
            w->filled = 0;
            finish_strips(w, slot->channels, (double)WAVEFORM_POINTS * stride / rate_hz);
        }
    }
}
