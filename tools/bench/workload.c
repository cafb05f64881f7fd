#include "workload.h"

#include "base/clock.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#define CLIP_LEVEL 0.25

enum {
    LOOP_FRAMES = 65536,
    PARTIALS = 12
};

static void write_clipped_chord(float *samples, uint32_t rate_hz, size_t channel)
{
    for (size_t n = 0; n < LOOP_FRAMES; n++) {
        double sum = 0;
        for (size_t partial = 1; partial <= PARTIALS; partial++) {
            /* Whole cycles let the loop join without a step. */
            const double hertz = (partial % 2 ? 220 : 277) * (double)partial / 2 + 110;
            const double cycles = round(hertz * LOOP_FRAMES / rate_hz);
            sum +=
                sin(2 * M_PI * cycles * (double)n / LOOP_FRAMES + (double)(partial * (partial + channel))) /
                (double)(partial + 1);
        }
        samples[n] = (float)fmin(fmax(sum, -CLIP_LEVEL), CLIP_LEVEL);
    }
}

bool workload_open(workload *work, const unclip_config *config)
{
    *work = (workload){.channels = config->channels, .frames = LOOP_FRAMES};
    work->audio = malloc(2 * work->frames * sizeof(float));
    if (!work->audio || unclip_create(&work->stream, config) != UNCLIP_OK) {
        workload_close(work);
        return false;
    }
    for (size_t channel = 0; channel < 2; channel++) {
        write_clipped_chord(work->audio + channel * work->frames, config->rate_hz, channel);
    }
    return true;
}

void workload_close(workload *work)
{
    unclip_destroy(work->stream);
    free(work->audio);
    *work = (workload){0};
}

void workload_next(workload *work, const float **in)
{
    work->position = work->position + WORKLOAD_BLOCK <= work->frames ? work->position : 0;
    for (uint32_t channel = 0; channel < work->channels; channel++) {
        in[channel] = work->audio + channel % 2 * work->frames + work->position;
    }
    work->position += WORKLOAD_BLOCK;
}

void workload_play(workload *work, size_t blocks)
{
    float discarded[WORKLOAD_BLOCK];
    const float *in[UNCLIP_MAX_CHANNELS];
    float *out[UNCLIP_MAX_CHANNELS];
    for (uint32_t channel = 0; channel < work->channels; channel++) {
        out[channel] = discarded;
    }
    for (size_t block = 0; block < blocks; block++) {
        workload_next(work, in);
        unclip_process(work->stream, in, out, WORKLOAD_BLOCK);
    }
}

typedef struct {
    pthread_t thread;
    workload *work;
    size_t blocks;
} player;

static void *play(void *context)
{
    const player *own = context;
    workload_play(own->work, own->blocks);
    return NULL;
}

double workloads_play_together(workload *works, size_t count, size_t blocks)
{
    player *players = calloc(count, sizeof *players);
    const double start = steady_seconds();
    size_t started = 0;
    for (; players && started < count; started++) {
        players[started] = (player){.work = &works[started], .blocks = blocks};
        if (pthread_create(&players[started].thread, NULL, play, &players[started]) != 0) {
            break;
        }
    }
    for (size_t n = 0; n < started; n++) {
        pthread_join(players[n].thread, NULL);
    }
    free(players);
    return started == count ? steady_seconds() - start : -1;
}
