#include "audio/load_probe.h"

#include "base/clock.h"
#include "base/heap_arena.h"

enum {
    PROBE_HOPS = 8,
    /* Enough to hold the whole schedule in small, and few enough that a huge dictionary is soon judged. */
    PROBE_ITERATIONS = 8
};

#define PROBE_THRESHOLD_DB (-12)

typedef struct {
    unclip_repair *repair;
    float *input, *corrections;
} bench;

/* See arena.h. */
static bench build(unclip_arena *arena, const unclip_repair_config *config, uint32_t hop)
{
    bench made = {.repair = unclip_repair_new(arena, config)};
    made.input = unclip_arena_floats(arena, hop);
    made.corrections = unclip_arena_floats(arena, hop);
    return made;
}

/* A chord that clips in every frame. */
static void fill(float *samples, uint32_t hop, uint32_t index)
{
    const double level = pow(10, PROBE_THRESHOLD_DB / 20.0);
    for (uint32_t n = 0; n < hop; n++) {
        const double time = (double)index * hop + n;
        const double chord = level * (sin(0.11 * time) + sin(0.47 * time) / 2 + sin(1.3 * time) / 4);
        samples[n] = (float)fmax(fmin(chord, level), -level);
    }
}

double load_probe(const pipeline_config *audio, const unclip_settings *settings)
{
    unclip_repair_config config = pipeline_repair_config(audio, 0);
    if (config.damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        config.damage.kind = UNCLIP_DAMAGE_CLIP; /* which costs the same, and is sure to be found */
    }
    const uint32_t hop = unclip_dictionary_geometry(audio->dictionary, audio->rate_hz).hop;
    unclip_arena arena = {0};
    build(&arena, &config, hop);
    if (!unclip_arena_allocate(&arena)) {
        return 0;
    }
    const bench trial = build(&arena, &config, hop);
    unclip_settings by_hand = *settings;
    unclip_settings_unset_negative(&by_hand);
    unclip_settings_set(&by_hand, UNCLIP_THRESHOLD, PROBE_THRESHOLD_DB);
    /* The first hops only fill the frames, and the fastest of the rest is the least disturbed. */
    double seconds = INFINITY;
    for (uint32_t index = 0; trial.input && index < PROBE_HOPS; index++) {
        const bool is_timed = index >= PROBE_HOPS / 2;
        unclip_hop_report reports[UNCLIP_GROUP_CHANNELS];
        fill(trial.input, hop, index);
        unclip_repair_push(trial.repair, (const float *[]){trial.input, trial.input}, &by_hand,
                           is_timed ? PROBE_ITERATIONS : 0);
        const double started = thread_cpu_seconds();
        unclip_repair_pull(trial.repair, (float *[]){trial.corrections, trial.corrections}, reports);
        seconds = is_timed ? fmin(seconds, thread_cpu_seconds() - started) : seconds;
    }
    free(arena.block);
    return seconds * fmax(settings->value[UNCLIP_ITERATIONS] / PROBE_ITERATIONS, 1) * audio->rate_hz / hop;
}
