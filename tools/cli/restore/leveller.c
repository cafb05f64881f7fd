#include "leveller.h"

#include "aligned_stream.h"
#include "io/spool.h"
#include "support/loudness.h"

#include <math.h>

#define NEAR_ENOUGH_LU 0.15
/* Without a gain, what is far from the peaks stays identical, which is worth a larger miss. */
#define NEAR_ENOUGH_AT_UNITY_LU 0.3
#define MOST_TRIALS 8
/* More gain than this, to make up for the fit, would crush the audio for next to no loudness. */
#define MOST_MAKE_UP_DB 15
#define LEAST_LU_PER_DB 0.15

struct leveller {
    audio_format format;
    spool *repaired;
    loudness *meter;
    tuning fitter;
};

leveller *leveller_open(const char *out, const audio_format *format, failure *why)
{
    leveller *self = g_new(leveller, 1);
    *self = (leveller){
        .format = *format, .repaired = spool_open(out, format, why), .meter = loudness_new(format, false)};
    if (self->repaired && (self->meter || FAIL_MEMORY(why))) {
        return self;
    }
    leveller_close(self);
    return NULL;
}

bool leveller_add(leveller *self, const double *samples, size_t frames, failure *why)
{
    loudness_add(self->meter, samples, frames);
    return spool_write(self->repaired, samples, frames, why);
}

/* A second stream, which repairs nothing and only fits. */
static tuning make_fitter(const unclip_settings *limits)
{
    static const unclip_param kept[] = {UNCLIP_CEILING, UNCLIP_HEADROOM, UNCLIP_LINK, UNCLIP_FIT,
                                        UNCLIP_TRUE_PEAK};
    tuning fitter = {.dictionary = unclip_dictionary_preset("broadcast")};
    unclip_settings_init(&fitter.settings, 1);
    for (size_t i = 0; i < LENGTH(kept); i++) {
        unclip_settings_set(&fitter.settings, kept[i], limits->value[kept[i]]);
    }
    unclip_settings_set(&fitter.settings, UNCLIP_THRESHOLD, unclip_param_row(UNCLIP_THRESHOLD)->maximum);
    unclip_settings_set(&fitter.settings, UNCLIP_UNFILTER, 0);
    unclip_settings_set(&fitter.settings, UNCLIP_AMOUNT, 0);
    return fitter;
}

/* Runs through the audio at the trial's gain, and measures the result. `to` may be NULL. */
static bool play(leveller *self, levelling *trial, sink *to, failure *why)
{
    aligned_stream fit = {0};
    loudness *meter = loudness_new(&self->format, false);
    g_autofree double *block = new_samples(&self->format);
    bool is_fine = (meter || FAIL_MEMORY(why)) && aligned_open(&fit, &self->format, &self->fitter, why);
    uint64_t at = 0;
    for (size_t read = 1, given = 0; is_fine && read + given > 0; at += read) {
        is_fine = spool_read(self->repaired, at, from_db(trial->gain_db), block, &read, why);
        given = is_fine ? aligned_process(&fit, block, read) : 0;
        loudness_add(meter, block, given);
        is_fine = is_fine && (!to || sink_write(to, block, given, why));
    }
    trial->lufs = is_fine ? loudness_lufs(meter) : NAN;
    loudness_free(meter);
    aligned_close(&fit);
    return is_fine;
}

/* The fit takes some loudness, and more at a higher gain, so the gain is found by the secant method. */
static bool find_gain(leveller *self, loudness_target goal, levelling *trial, failure *why)
{
    const double plain_db = goal.lufs - loudness_lufs(self->meter);
    const double most_db = fmax(plain_db, 0) + MOST_MAKE_UP_DB;
    const bool needs_gain = !goal.is_input && isfinite(plain_db) && fabs(plain_db) > NEAR_ENOUGH_AT_UNITY_LU;
    trial->gain_db = needs_gain ? plain_db : 0;
    levelling before = {NAN, NAN};
    for (int count = 1; isfinite(plain_db) && count <= MOST_TRIALS; count++) {
        show_status("setting the loudness: trial %d", count);
        if (!play(self, trial, NULL, why)) {
            return false;
        }
        const double lacking = goal.lufs - trial->lufs;
        const double slope = (trial->lufs - before.lufs) / (trial->gain_db - before.gain_db);
        const double next_db = trial->gain_db + lacking / fmax(fmin(slope, 1), LEAST_LU_PER_DB);
        if (fabs(lacking) <= (trial->gain_db == 0 ? NEAR_ENOUGH_AT_UNITY_LU : NEAR_ENOUGH_LU) ||
            !isfinite(lacking) || (lacking > 0 && trial->gain_db == most_db)) {
            break;
        }
        before = *trial;
        trial->gain_db = fmin(next_db, most_db);
    }
    return true;
}

bool leveller_finish(leveller *self, loudness_target goal, const unclip_settings *limits, sink *to,
                     levelling *result, failure *why)
{
    self->fitter = make_fitter(limits);
    return find_gain(self, goal, result, why) && play(self, result, to, why);
}

void leveller_close(leveller *self)
{
    if (self) {
        spool_close(self->repaired);
        loudness_free(self->meter);
        g_free(self);
    }
}
