#include "scope.h"

#include <math.h>
#include <string.h>

#define COLUMNS_PER_CLOSE_UP 50
#define LEAST_RANGE 0.01F
/* What is left after each column of 10 ms. */
#define HISTOGRAM_DECAY 0.995F
#define PEAK_DECAY 0.985F
#define RANGE_DECAY 0.99F

static void add_sample(scope *self, sample_pair sample)
{
    column *newest = &self->columns[self->newest];
    *newest = (column){
        {fminf(newest->lowest.input, sample.input), fminf(newest->lowest.repaired, sample.repaired)},
        {fmaxf(newest->highest.input, sample.input), fmaxf(newest->highest.repaired, sample.repaired)}};
    self->input_peak = fmaxf(self->input_peak, fabsf(sample.input));
    const float bin = (20 * log10f(fabsf(sample.input)) - LOWEST_BIN_DB) * BINS_PER_DB;
    if (bin >= 0 && bin < BINS) {
        self->histogram[sample.input < 0][(size_t)bin]++;
    }
}

static void follow_repair(scope *self, uint32_t channel, sample_pair sample)
{
    const uint32_t length = self->close_up_frames;
    sample_pair *ring = self->recent[channel];
    ring[self->frames % length] = sample;
    const sample_pair middle = ring[(self->frames + length / 2) % length];
    if (fabsf(middle.repaired - middle.input) > self->largest_repair) {
        self->largest_repair = fabsf(middle.repaired - middle.input);
        for (uint32_t i = 0; i < length; i++) {
            self->candidate[i] = ring[(self->frames + 1 + i) % length];
        }
    }
}

static void next_column(scope *self)
{
    float peak = LEAST_RANGE;
    for (const column *at = self->columns; at < self->columns + COLUMNS; at++) {
        peak = fmaxf(peak, fmaxf(fmaxf(at->highest.input, at->highest.repaired),
                                 -fminf(at->lowest.input, at->lowest.repaired)));
    }
    self->range = fmaxf(peak, self->range * RANGE_DECAY);
    self->clipping_columns -= self->clipping_columns > 0;
    self->input_peak *= PEAK_DECAY;
    self->output_peak *= PEAK_DECAY;
    for (size_t bin = 0; bin < BINS; bin++) {
        self->histogram[0][bin] *= HISTOGRAM_DECAY;
        self->histogram[1][bin] *= HISTOGRAM_DECAY;
    }
    self->newest = (self->newest + 1) % COLUMNS;
    self->columns[self->newest] = (column){0};
    if (self->newest % COLUMNS_PER_CLOSE_UP == 0) {
        memcpy(self->close_up, self->candidate, sizeof(self->close_up));
        self->largest_repair = -1; /* so that clean audio is shown too */
    }
}

void scope_add(scope *self, const excerpt *audio, uint32_t frames, uint32_t channels)
{
    if (audio->rate_hz < UNCLIP_MIN_RATE || audio->rate_hz > UNCLIP_MAX_RATE) {
        return;
    }
    self->close_up_frames = audio->rate_hz * CLOSE_UP_MS / 1000;
    self->output_peak = fmaxf(self->output_peak, audio->output_peak);
    self->threshold_missed = audio->threshold_missed;
    if (self->frames > 0 && audio->clipped_samples > self->clipped_samples) {
        self->clipping_columns = COLUMNS;
    }
    self->clipped_samples = audio->clipped_samples;
    memcpy(self->upper, audio->upper, sizeof(self->upper));
    memcpy(self->lower, audio->lower, sizeof(self->lower));
    for (size_t i = 0; i < frames; i++) {
        for (uint32_t c = 0; c < channels; c++) {
            add_sample(self, audio->samples[i * channels + c]);
            follow_repair(self, c, audio->samples[i * channels + c]);
        }
        if (++self->frames % (audio->rate_hz * OUTLINE_SECONDS / COLUMNS) == 0) {
            next_column(self);
        }
    }
}
