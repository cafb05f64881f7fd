#include "clip_stats.h"

#include <math.h>
#include <stdlib.h>

enum {
    KINDS = UNCLIP_KIND_OVERLOAD + 1,
    LOWEST_DB = -100,
    BINS_PER_DB = 5,
    LEVEL_BINS = 130 * BINS_PER_DB,
    UPPER = 0,
    LOWER = 1
};

/* A sign that had a level for less of the clipping than this is taken not to clip. */
#define LEAST_SIGN_SHARE 0.01
#define SAME_LEVEL_DB 0.1
#define STEADY_LEVEL_DB 1.0

typedef struct {
    double weight, weighted_level;
} level_bin;

typedef struct {
    uint64_t clipped_samples, missed_samples;
    bool overloaded; /* beyond repair, so that no sample may count as clipped */
    float corner_hz;
    float plateau; /* the last level that was detected */
    uint64_t kind_samples[KINDS];
    level_bin levels[2][LEVEL_BINS];
} tally;

struct clip_stats {
    const unclip_settings *settings;
    uint32_t channels;
    tally tallies[]; /* each channel's, then their sum */
};

clip_stats *clip_stats_new(uint32_t channels, const unclip_settings *settings)
{
    clip_stats *found = calloc(1, sizeof *found + (channels + 1) * sizeof(tally));
    if (found) {
        found->settings = settings;
        found->channels = channels;
    }
    return found;
}

static void add_level(level_bin *bins, double level, double weight)
{
    if (level > 0) {
        const double place = fmin(fmax((to_db(level) - LOWEST_DB) * BINS_PER_DB, 0), LEVEL_BINS - 1);
        bins[(size_t)place].weight += weight;
        bins[(size_t)place].weighted_level += weight * level;
    }
}

static void add_to_tally(tally *sum, uint64_t clipped_samples, unclip_detection detection)
{
    sum->overloaded |= detection.kind == UNCLIP_KIND_OVERLOAD;
    if (clipped_samples > 0) {
        sum->corner_hz = detection.corner_hz > 0 ? detection.corner_hz : sum->corner_hz;
        sum->clipped_samples += clipped_samples;
        sum->missed_samples += detection.threshold_missed ? clipped_samples : 0;
        sum->kind_samples[detection.kind] += clipped_samples;
        add_level(sum->levels[UPPER], detection.upper, (double)clipped_samples);
        add_level(sum->levels[LOWER], detection.lower, (double)clipped_samples);
    }
}

void clip_stats_add(clip_stats *found, uint32_t channel, uint64_t clipped_samples, unclip_detection detection)
{
    const float plateau = detection.upper > 0 ? detection.upper : detection.lower;
    if (plateau > 0) {
        found->tallies[channel].plateau = found->tallies[found->channels].plateau = plateau;
    }
    const float *values = found->settings->value;
    if (values[UNCLIP_AUTO] == 0 && detection.upper == 0 && detection.lower == 0) {
        detection.upper = (float)from_db(values[UNCLIP_THRESHOLD]);
        detection.lower = (float)from_db(values[UNCLIP_THRESHOLD_NEGATIVE]);
    }
    add_to_tally(&found->tallies[channel], clipped_samples, detection);
    add_to_tally(&found->tallies[found->channels], clipped_samples, detection);
}

static double level_at(const tally *sum, size_t sign, double share)
{
    const level_bin *bins = sum->levels[sign];
    double total = 0;
    for (size_t i = 0; i < LEVEL_BINS; i++) {
        total += bins[i].weight;
    }
    double passed = 0;
    for (size_t i = 0; i < LEVEL_BINS && total > LEAST_SIGN_SHARE * (double)sum->clipped_samples; i++) {
        passed += bins[i].weight;
        if (passed >= share * total) {
            return bins[i].weighted_level / bins[i].weight;
        }
    }
    return 0;
}

verdict clip_stats_verdict(const clip_stats *found, uint32_t channel, uint64_t frames)
{
    const tally *sum = &found->tallies[channel == ALL_CHANNELS ? found->channels : channel];
    const double samples = (double)frames * (channel == ALL_CHANNELS ? found->channels : 1);
    verdict judged = {
        .clipped_samples = sum->clipped_samples,
        .clipped_percent = frames > 0 ? 100 * (double)sum->clipped_samples / samples : 0,
        .upper = level_at(sum, UPPER, 0.5),
        .lower = level_at(sum, LOWER, 0.5),
        .threshold_missed = sum->clipped_samples > 0 ? sum->missed_samples > sum->clipped_samples / 2
                                                     : found->settings->value[UNCLIP_AUTO] == 0,
        .plateau = sum->plateau,
        .kind = sum->overloaded ? UNCLIP_KIND_OVERLOAD : UNCLIP_KIND_NONE,
        .corner_hz = sum->corner_hz,
    };
    const size_t sign = judged.upper > 0 ? UPPER : LOWER;
    judged.lowest = level_at(sum, sign, 0.05);
    judged.highest = level_at(sum, sign, 0.95);
    uint64_t most = 0;
    for (unclip_kind kind = UNCLIP_KIND_FLAT; kind < (unclip_kind)KINDS; kind++) {
        if (sum->kind_samples[kind] > most) {
            most = sum->kind_samples[kind];
            judged.kind = kind;
        }
    }
    return judged;
}

static phrase level_phrase(const verdict *judged)
{
    if (judged->upper == 0 && judged->lower == 0) {
        return (phrase){""};
    }
    const double upper = rounded_db(judged->upper, 1);
    const double lower = rounded_db(judged->lower, 1);
    const char *side = judged->lower == 0   ? " (upper side only)"
                       : judged->upper == 0 ? " (lower side only)"
                                            : "";
    if (to_db(judged->highest / judged->lowest) > STEADY_LEVEL_DB) {
        return make_phrase(" at %.1f to %.1f dBFS%s", rounded_db(judged->lowest, 1),
                           rounded_db(judged->highest, 1), side);
    }
    if (!*side && fabs(to_db(judged->upper / judged->lower)) > SAME_LEVEL_DB) {
        return make_phrase(" at %.1f dBFS (upper) and %.1f dBFS (lower)", upper, lower);
    }
    return make_phrase(" at %.1f dBFS%s", judged->upper > 0 ? upper : lower, side);
}

phrase verdict_phrase(const verdict *judged)
{
    if (judged->kind == UNCLIP_KIND_OVERLOAD) {
        return make_phrase("overload that cannot be repaired");
    }
    if (judged->clipped_samples == 0) {
        return make_phrase("no clipping");
    }
    if (judged->kind == UNCLIP_KIND_NONE) {
        return make_phrase("clipping assumed%s", level_phrase(judged).text);
    }
    return make_phrase(
        "%s clipping%s%s", unclip_kind_name(judged->kind), level_phrase(judged).text,
        judged->corner_hz > 0 ? make_phrase(" behind a low cut at %.0f Hz", judged->corner_hz).text : "");
}

void warn_of_missed_threshold(const char *name, const verdict *judged)
{
    if (judged->threshold_missed) {
        const phrase other = judged->plateau > 0
                                 ? make_phrase(", but one at %.3f dBFS", rounded_db(judged->plateau, 3))
                                 : (phrase){""};
        say_warning(name, "the audio shows no plateau near the threshold%s; try --threshold auto",
                    other.text);
    }
}
