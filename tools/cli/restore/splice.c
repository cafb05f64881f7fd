#include "splice.h"

#include "unclip.h"

#include <math.h>
#include <string.h>

#define FADE_SECONDS 0.01

struct splicer {
    const GArray *selection;
    size_t next; /* the passage that is under way, or still to come */
    size_t channels, fade, held;
    double rate_hz;
    uint64_t position;                    /* of the next frame to arrive */
    bool has_joined[UNCLIP_MAX_CHANNELS]; /* the fade into that passage is over */
    double *input;
    double output[];
};

splicer *splicer_new(const GArray *selection, const audio_format *format)
{
    const size_t fade = (size_t)(FADE_SECONDS * format->rate_hz);
    const size_t room = (fade + BLOCK_FRAMES) * format->channels;
    splicer *self = g_malloc(sizeof *self + 2 * room * sizeof(double));
    *self = (splicer){.selection = selection,
                      .channels = format->channels,
                      .fade = fade,
                      .rate_hz = format->rate_hz,
                      .input = self->output + room};
    return self;
}

/* Fades one sample, `distance` frames inside an edge. Returns true once the fade is over. That is early where
 * the repair meets the input anyway, as it does between clipped peaks, which then keep their whole repair. */
static bool blend(splicer *self, size_t at, uint64_t distance)
{
    const double change = self->output[at] - self->input[at];
    if (change == 0 || distance >= self->fade) {
        return true;
    }
    self->output[at] = self->input[at] + change * (1 - cos(G_PI * (double)distance / (double)self->fade)) / 2;
    return false;
}

/* Works backward from the held frame `end`, which is the first after a passage of that length. */
static void fade_out(splicer *self, size_t end, uint64_t length)
{
    for (size_t c = 0; c < self->channels; c++) {
        for (size_t back = 0; back < MIN(length, self->fade); back++) {
            if (blend(self, (end - 1 - back) * self->channels + c, back)) {
                break;
            }
        }
        self->has_joined[c] = false;
    }
}

static void splice_frame(splicer *self, size_t frame)
{
    const double position = (double)self->position++;
    double start = INFINITY;
    for (; self->next < self->selection->len; self->next++) {
        const passage *one = passage_at(self->selection, self->next);
        const double first = round(one->start * self->rate_hz);
        if (position < round(one->end * self->rate_hz)) {
            start = first;
            break;
        }
        fade_out(self, frame, (uint64_t)(position - first));
    }
    for (size_t c = 0, at = frame * self->channels; c < self->channels; c++, at++) {
        if (position < start) {
            self->output[at] = self->input[at];
        } else if (start > 0 && !self->has_joined[c]) {
            self->has_joined[c] = blend(self, at, (uint64_t)(position - start));
        }
    }
}

static size_t release(splicer *self, double *samples, size_t frames)
{
    const size_t count = frames * self->channels;
    self->held -= frames;
    memcpy(samples, self->output, count * sizeof *samples);
    memmove(self->output, self->output + count, self->held * self->channels * sizeof *samples);
    memmove(self->input, self->input + count, self->held * self->channels * sizeof *samples);
    return frames;
}

size_t splicer_add(splicer *self, double *repaired, const double *input, size_t frames)
{
    memcpy(self->output + self->held * self->channels, repaired, frames * self->channels * sizeof *input);
    memcpy(self->input + self->held * self->channels, input, frames * self->channels * sizeof *input);
    for (size_t i = 0; i < frames; i++) {
        splice_frame(self, self->held++);
    }
    return release(self, repaired, self->held - MIN(self->held, self->fade));
}

size_t splicer_finish(splicer *self, double *samples)
{
    return release(self, samples, self->held);
}
