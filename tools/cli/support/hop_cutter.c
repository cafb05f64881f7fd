#include "hop_cutter.h"

void hop_cutter_init(hop_cutter *cutter, unclip_arena *arena)
{
    for (uint32_t c = 0; c < cutter->channels; c++) {
        cutter->planes[c] = unclip_arena_floats(arena, cutter->hop);
    }
}

static void cut(hop_cutter *cutter)
{
    cutter->cut += cutter->hop;
    cutter->take(cutter->context);
}

void hop_cutter_add(hop_cutter *cutter, const double *samples, size_t frames)
{
    while (frames > 0) {
        const size_t filled = cutter->added - cutter->cut;
        const size_t count = frames < cutter->hop - filled ? frames : cutter->hop - filled;
        for (uint32_t c = 0; c < cutter->channels; c++) {
            for (size_t n = 0; n < count; n++) {
                cutter->planes[c][filled + n] = (float)samples[n * cutter->channels + c];
            }
        }
        samples += count * cutter->channels;
        frames -= count;
        cutter->added += count;
        if (filled + count == cutter->hop) {
            cut(cutter);
        }
    }
}

void hop_cutter_finish(hop_cutter *cutter, uint32_t silence)
{
    for (size_t filled = cutter->added - cutter->cut; cutter->cut < cutter->added + silence; filled = 0) {
        for (uint32_t c = 0; c < cutter->channels; c++) {
            memset(cutter->planes[c] + filled, 0, (cutter->hop - filled) * sizeof(float));
        }
        cut(cutter);
    }
}
