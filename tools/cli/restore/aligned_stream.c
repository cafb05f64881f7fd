#include "aligned_stream.h"

#include "base/samples.h"
#include "stream/stream.h"

#include <math.h>
#include <string.h>

bool aligned_open(aligned_stream *self, const audio_format *format, const tuning *tune, failure *why)
{
    unclip_config config = UNCLIP_CONFIG(format->rate_hz, format->channels);
    config.dictionary = tune->dictionary;
    config.damage = tune->damage.kind;
    config.bits = tune->damage.bits;
    config.noise_level = tune->damage.noise_level;
    config.input_step = sample_step(format);
    const unclip_status status = unclip_create(&self->stream, &config);
    if (status != UNCLIP_OK) {
        return FAIL(why, "%s", unclip_strerror(status));
    }
    unclip_stream_apply(self->stream, &tune->settings);
    self->channels = format->channels;
    self->hop = tuning_hop(tune, format->rate_hz);
    self->latency = unclip_latency(self->stream);
    const size_t room = BLOCK_FRAMES * self->channels;
    self->planes = g_new(float, room);
    if (self->keeps_input || encoding_exceeds_float(format->encoding)) {
        self->delay_line = g_new0(double, (size_t)self->latency * self->channels);
        self->input = g_new(double, room);
    }
    return true;
}

/* For frames that lie within one hop, `first` frames into the block. */
static void process_span(aligned_stream *self, double *block, size_t first, size_t frames)
{
    const size_t channels = self->channels;
    double *samples = block + first * channels;
    float *planes[UNCLIP_MAX_CHANNELS];
    uint64_t invalid = 0;
    for (size_t c = 0; c < channels; c++) {
        planes[c] = self->planes + c * BLOCK_FRAMES;
        for (size_t i = 0; i < frames; i++) {
            planes[c][i] = (float)samples[i * channels + c];
            invalid += !(fabsf(planes[c][i]) <= UNCLIP_LARGEST_SAMPLE);
        }
    }
    self->invalid_samples += invalid;
    unclip_process(self->stream, (const float *const *)planes, planes, frames);
    for (size_t i = 0; i < frames; i++) {
        double *frame = samples + i * channels;
        double *old = self->delay_line ? self->delay_line + (self->fed + i) % self->latency * channels : NULL;
        for (size_t c = 0; c < channels; c++) {
            const double newest = frame[c];
            frame[c] = old && planes[c][i] == (float)old[c] ? old[c] : planes[c][i];
            if (old) {
                self->input[(first + i) * channels + c] = old[c];
                old[c] = fabs(newest) <= UNCLIP_LARGEST_SAMPLE ? newest : 0;
            }
        }
    }
    self->fed += frames;
}

static size_t process_block(aligned_stream *self, double *samples, size_t frames)
{
    const size_t early = (size_t)MIN(self->latency - MIN(self->fed, self->latency), frames);
    /* By hops, so that what the meters tell does not depend on how a pipe cuts the audio. */
    for (size_t done = 0; done < frames;) {
        const size_t room = self->hop - (size_t)(self->fed % self->hop);
        const size_t span = MIN(frames - done, room);
        process_span(self, samples, done, span);
        done += span;
        if (span == room && self->after_hop) {
            self->after_hop(self->context);
        }
    }
    const size_t size = (frames - early) * self->channels * sizeof *samples;
    if (early > 0) {
        memmove(samples, samples + early * self->channels, size);
    }
    if (early > 0 && self->input) {
        memmove(self->input, self->input + early * self->channels, size);
    }
    return frames - early;
}

size_t aligned_process(aligned_stream *self, double *samples, size_t frames)
{
    size_t given = process_block(self, samples, frames);
    while (frames == 0 && given == 0 && self->flushed < self->latency) {
        const size_t silence = MIN(self->latency - self->flushed, BLOCK_FRAMES);
        self->flushed += (uint32_t)silence;
        given = process_block(self, memset(samples, 0, silence * self->channels * sizeof *samples), silence);
    }
    return given;
}

void aligned_close(aligned_stream *self)
{
    unclip_destroy(self->stream);
    g_free(self->planes);
    g_free(self->delay_line);
    g_free(self->input);
}
