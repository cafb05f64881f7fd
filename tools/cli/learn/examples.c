#include "examples.h"

#include <pthread.h>
#include <stdlib.h>

#define SILENT_ENERGY 1e-20

typedef struct {
    double lot; /* a uniform number over the weight; the lowest lots stay */
    double weight;
    frame_place place;
    size_t slot; /* in `lo` and `hi` */
} entry;

struct examples {
    size_t frame, most;
    uint32_t seed;
    unclip_damage damage;
    bool favours_intact;
    pthread_mutex_t lock; /* over the rest */
    size_t count;
    uint64_t offered;
    entry *heap; /* the highest lot first, once it is full */
    float *lo, *hi;
};

examples *examples_new(uint32_t frame, size_t most, uint32_t seed, unclip_damage damage)
{
    examples *drawn = malloc(sizeof *drawn);
    if (!drawn) {
        return NULL;
    }
    *drawn = (examples){.frame = frame,
                        .most = most,
                        .seed = seed,
                        .damage = damage,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .heap = calloc(most, sizeof(entry)),
                        .lo = calloc(most * frame, sizeof(float)),
                        .hi = calloc(most * frame, sizeof(float))};
    if (!drawn->heap || !drawn->lo || !drawn->hi) {
        examples_free(drawn);
        return NULL;
    }
    return drawn;
}

void examples_free(examples *drawn)
{
    if (drawn) {
        free(drawn->heap);
        free(drawn->lo);
        free(drawn->hi);
        free(drawn);
    }
}

void examples_favour_intact(examples *drawn)
{
    drawn->favours_intact = true;
}

size_t examples_count(const examples *drawn)
{
    return drawn->count;
}

/* The SplitMix64 generator's step. */
static uint64_t scrambled(uint64_t bits)
{
    bits += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

static int by_falling_lot(const void *left, const void *right)
{
    const entry *a = left;
    const entry *b = right;
    if (a->lot != b->lot) {
        return a->lot > b->lot ? -1 : 1;
    }
    if (a->place.file != b->place.file) {
        return a->place.file > b->place.file ? -1 : 1;
    }
    return (a->place.number < b->place.number) - (a->place.number > b->place.number);
}

static void replace_highest(examples *drawn, entry fresh)
{
    entry *heap = drawn->heap;
    size_t at = 0;
    for (size_t child = 1; child < drawn->count; at = child, child = 2 * at + 1) {
        child += child + 1 < drawn->count && by_falling_lot(&heap[child + 1], &heap[child]) < 0;
        if (by_falling_lot(&fresh, &heap[child]) < 0) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = fresh;
}

/* The library marks an open side with infinity. */
static float edge(float value, float open)
{
    return unclip_is_sample(value) ? value : open;
}

/* Signs have no level, and the stopping rule for noise needs all frames at their own. */
static bool has_equal_weights(const examples *drawn)
{
    return drawn->damage == UNCLIP_DAMAGE_SIGN || drawn->damage == UNCLIP_DAMAGE_NOISE;
}

void examples_offer(examples *drawn, frame_place place, const unclip_boxes *boxes, size_t first)
{
    double energy = 0;
    for (size_t n = first; n < first + drawn->frame; n++) {
        energy += (double)boxes->sample[n] * boxes->sample[n];
    }
    if (energy < SILENT_ENERGY) {
        return;
    }
    const double damaged = drawn->favours_intact ? unclip_boxes_damaged(*boxes, first, drawn->frame) : 0;
    const double weight = has_equal_weights(drawn) ? 1 : energy / pow(1 + damaged / 8, 4);
    const uint64_t bits = scrambled(scrambled(scrambled(drawn->seed) ^ place.file) ^ place.number);
    entry fresh = {(double)((bits >> 11) + 1) * 0x1p-53 / weight, weight, place, 0};
    pthread_mutex_lock(&drawn->lock);
    drawn->offered++;
    const bool has_room = drawn->count < drawn->most;
    if (has_room || by_falling_lot(&fresh, drawn->heap) > 0) {
        fresh.slot = has_room ? drawn->count : drawn->heap->slot;
        for (size_t n = 0; n < drawn->frame; n++) {
            drawn->lo[fresh.slot * drawn->frame + n] = edge(boxes->lo[first + n], -INFINITY);
            drawn->hi[fresh.slot * drawn->frame + n] = edge(boxes->hi[first + n], INFINITY);
        }
        if (has_room) {
            drawn->heap[drawn->count++] = fresh;
        } else {
            replace_highest(drawn, fresh);
        }
        if (has_room && drawn->count == drawn->most) {
            qsort(drawn->heap, drawn->count, sizeof(entry), by_falling_lot);
        }
    }
    pthread_mutex_unlock(&drawn->lock);
}

/* Slots were handed out as the threads came, so the frames are put in the order of their lots. */
void examples_copy(examples *drawn, float *lo, float *hi)
{
    qsort(drawn->heap, drawn->count, sizeof(entry), by_falling_lot);
    for (size_t n = 0; n < drawn->count; n++) {
        const size_t from = drawn->heap[n].slot * drawn->frame;
        memcpy(lo + n * drawn->frame, drawn->lo + from, drawn->frame * sizeof(float));
        memcpy(hi + n * drawn->frame, drawn->hi + from, drawn->frame * sizeof(float));
    }
}

static bool put_in_order(examples *drawn)
{
    float *lo = calloc(drawn->count * drawn->frame, sizeof(float));
    float *hi = calloc(drawn->count * drawn->frame, sizeof(float));
    if (lo && hi) {
        examples_copy(drawn, lo, hi);
    }
    free(drawn->lo);
    free(drawn->hi);
    drawn->lo = lo;
    drawn->hi = hi;
    return lo && hi;
}

/* Each frame's energy is divided by the chance that it had, so that the draw's cost stands for that of all
 * the audio. The loudest ends at an energy of 1. */
static void make_up_for_chances(const examples *drawn)
{
    const double sure_weight = drawn->offered > drawn->count ? 1 / drawn->heap->lot : 0;
    double loudest = sure_weight;
    for (size_t index = 0; index < drawn->count; index++) {
        loudest = fmax(loudest, drawn->heap[index].weight);
    }
    for (size_t index = 0; index < drawn->count; index++) {
        const float gain = (float)sqrt(fmax(sure_weight / drawn->heap[index].weight, 1) / loudest);
        for (size_t n = index * drawn->frame; n < (index + 1) * drawn->frame; n++) {
            drawn->lo[n] = edge(gain * drawn->lo[n], -INFINITY);
            drawn->hi[n] = edge(gain * drawn->hi[n], INFINITY);
        }
    }
}

unclip_status examples_measure(examples *drawn, unclip_measurement **out, double *energy)
{
    if (!put_in_order(drawn)) {
        return UNCLIP_ERR_NOMEM;
    }
    const uint32_t frame = (uint32_t)drawn->frame;
    const size_t total = drawn->count * frame;
    if (!has_equal_weights(drawn)) {
        make_up_for_chances(drawn);
    }
    *energy = 0;
    for (size_t n = 0; n < total; n++) {
        const double least = fminf(fmaxf(0, drawn->lo[n]), drawn->hi[n]);
        *energy += least * least;
    }
    if (drawn->damage != UNCLIP_DAMAGE_SIGN) {
        return unclip_measurement_boxes(out, drawn->lo, drawn->hi, drawn->count, frame);
    }
    for (size_t n = 0; n < total; n++) {
        drawn->lo[n] = (float)((drawn->hi[n] > 0) - (drawn->lo[n] < 0));
    }
    return unclip_measurement_sign(out, drawn->lo, drawn->count, frame);
}
