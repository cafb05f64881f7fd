#include "trial.h"

#include "base/sums.h"
#include "dictionary/dictionary.h"

#include <glib.h>

#define TRIAL_LEVEL 0.3F /* of an excerpt's peak */
#define EVENING_STEPS 6

typedef struct {
    size_t length;
    float *lo, *hi, *clipped;
    size_t room; /* of `clipped`, which ends in silence for the stream's delay */
} trial;

static trial new_trial(examples *excerpts, size_t each)
{
    const size_t length = examples_count(excerpts) * each;
    trial self = {length, g_new(float, length), g_new(float, length), g_new0(float, length + each),
                  length + each};
    examples_copy(excerpts, self.lo, self.hi);
    for (size_t first = 0; first < length; first += each) {
        float peak = 0;
        for (size_t n = first; n < first + each; n++) {
            peak = fmaxf(peak, fmaxf(self.lo[n], -self.hi[n]));
        }
        for (size_t n = first; n < first + each && peak > 0; n++) {
            self.lo[n] /= peak;
            self.hi[n] /= peak;
            self.clipped[n] = CLAMP(CLAMP(0, self.lo[n], self.hi[n]), -TRIAL_LEVEL, TRIAL_LEVEL);
        }
    }
    return self;
}

/* The energy by which the repair misses the excerpts' own bounds; infinite without memory. */
static double error_of(const trial *self, const unclip_dictionary *dictionary)
{
    unclip_config config = UNCLIP_CONFIG(UNCLIP_MIN_RATE, 1); /* a dense repair is the same at any rate */
    config.dictionary = dictionary;
    unclip *stream = NULL;
    if (unclip_create(&stream, &config) != UNCLIP_OK) {
        return INFINITY;
    }
    unclip_set(stream, UNCLIP_LIMIT, 0);
    unclip_set(stream, UNCLIP_THRESHOLD, 20 * log10f(TRIAL_LEVEL));
    float *repaired = g_new(float, self->room);
    unclip_process(stream, (const float *const[]){self->clipped}, &repaired, self->room);
    double error = 0;
    for (size_t n = 0; n < self->length; n++) {
        const float sample = repaired[n + unclip_latency(stream)];
        error += pow(sample - CLAMP(sample, self->lo[n], self->hi[n]), 2);
    }
    g_free(repaired);
    unclip_destroy(stream);
    return error;
}

/* One Newton-Schulz step toward a tight frame, on which the stream's few iterations get furthest. The largest
 * singular value, whose square is `squared_norm`, stays, and the others rise toward it. */
static void even_out(float *atoms, size_t count, size_t frame, float squared_norm)
{
    float *gram = g_new0(float, frame *frame);
    float *product = g_new(float, frame);
    for (size_t n = 0; n < count * frame; n++) {
        unclip_add_scaled(gram + n % frame * frame, atoms + (n - n % frame), atoms[n] / squared_norm, frame);
    }
    for (float *atom = atoms; atom < atoms + count * frame; atom += frame) {
        for (size_t n = 0; n < frame; n++) {
            product[n] = (3 * atom[n] - unclip_dot(gram + n * frame, atom, frame)) / 2;
        }
        memcpy(atom, product, frame * sizeof(float));
    }
    g_free(product);
    g_free(gram);
}

/* `share` of the learned atoms and the rest of the start's, evened out to a mean norm of 1. NULL on failure.
 */
static unclip_dictionary *new_blend(const unclip_dictionary *learned, const unclip_dictionary *start,
                                    float share)
{
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(learned);
    const size_t count = (size_t)facts.atoms * facts.frame;
    float *atoms = g_new(float, 2 * count);
    unclip_dictionary_atoms(learned, atoms);
    unclip_dictionary_atoms(start, atoms + count);
    for (size_t n = 0; n < count; n++) {
        atoms[n] = share * atoms[n] + (1 - share) * atoms[count + n];
    }
    for (int step = 0; step < EVENING_STEPS; step++) {
        even_out(atoms, facts.atoms, facts.frame,
                 fmaxf(facts.squared_norm, unclip_dictionary_dense_facts(start).squared_norm));
    }
    const float gain = sqrtf((float)facts.atoms / unclip_dot(atoms, atoms, count));
    for (size_t n = 0; n < count; n++) {
        atoms[n] *= gain;
    }
    unclip_dictionary *blend = NULL;
    unclip_dictionary_from_atoms(&blend, atoms, facts.frame, facts.atoms, facts.sparsity, facts.rate_hz);
    g_free(atoms);
    return blend;
}

unclip_status keep_best_repairer(unclip_dictionary **learned, const unclip_dictionary *start,
                                 examples *excerpts, double *improvement_db)
{
    trial self = new_trial(excerpts, (size_t)EXCERPT_FRAMES * unclip_dictionary_dense_facts(start).frame);
    unclip_dictionary *candidates[] = {NULL, *learned, new_blend(*learned, start, 1),
                                       new_blend(*learned, start, 0.4F), new_blend(*learned, start, 0.15F)};
    const unclip_status status =
        unclip_dictionary_parse(&candidates[0], start, unclip_dictionary_size(start));
    double errors[G_N_ELEMENTS(candidates)];
    size_t best = 0;
    for (size_t n = 0; n < G_N_ELEMENTS(candidates); n++) {
        errors[n] = candidates[n] ? error_of(&self, candidates[n]) : INFINITY;
        best = errors[n] < errors[best] ? n : best;
    }
    for (size_t n = 0; n < G_N_ELEMENTS(candidates); n++) {
        unclip_dictionary_free(n == best ? NULL : candidates[n]);
    }
    *learned = candidates[best];
    *improvement_db = best ? 10 * log10(errors[0] / errors[best]) : 0;
    g_free(self.lo);
    g_free(self.hi);
    g_free(self.clipped);
    return *learned ? UNCLIP_OK : status;
}
