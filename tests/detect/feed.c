#include "feed.h"

#include "base/heap_arena.h"
#include "signals.h"
#include "testing.h"

#include <math.h>
#include <stdlib.h>

const feed_shape BROADCAST = {RATE, 2048, 256, 768, 0};

feed feed_open(feed_shape shape)
{
    unclip_arena arena = {0};
    assert_null(unclip_detector_new(&arena, shape.rate_hz, shape.span, shape.hop, shape.input_step));
    assert_true(unclip_arena_allocate(&arena));
    feed played = {.shape = shape, .block = arena.block};
    played.detector = unclip_detector_new(&arena, shape.rate_hz, shape.span, shape.hop, shape.input_step);
    unclip_settings_init(&played.settings, 24);
    return played;
}

void feed_close(feed *played)
{
    free(played->block);
    free(played->lo);
    free(played->hi);
}

void feed_set(feed *played, unclip_param param, double value)
{
    assert_int_equal(unclip_settings_set(&played->settings, param, value), UNCLIP_OK);
}

void feed_play(feed *played, const float *audio, size_t count)
{
    const feed_shape shape = played->shape;
    const size_t length = count + shape.lookahead + shape.hop;
    float *padded = memcpy(new_samples(length), audio, count * sizeof(float));
    free(played->lo);
    free(played->hi);
    played->lo = new_samples(length);
    played->hi = new_samples(length);
    played->count = count;
    played->has_detected = false;
    for (size_t end = shape.hop; end <= length; end += shape.hop) {
        unclip_detector_push(played->detector, padded + end - shape.hop, &played->settings);
        const unclip_boxes boxes = unclip_detector_boxes(played->detector);
        for (size_t i = 0; i < shape.hop && end >= shape.lookahead; i++) {
            const size_t due = shape.span - shape.lookahead + i;
            const size_t at = end - shape.lookahead + i;
            played->lo[at] = boxes.lo[due];
            played->hi[at] = boxes.hi[due];
            if (boxes.lo[due] != boxes.hi[due] && !(boxes.lo[due] < boxes.hi[due] && boxes.scale > 0)) {
                fail_msg("box %zu is [%g, %g] at scale %g", at, boxes.lo[due], boxes.hi[due], boxes.scale);
            }
        }
        if (end <= count) {
            played->state = unclip_detector_state(played->detector);
            played->has_detected |= played->state.kind != UNCLIP_KIND_NONE;
        }
    }
    free(padded);
}

bool feed_is_open(const feed *played, size_t index)
{
    return played->lo[index] < played->hi[index];
}

size_t feed_touched(const feed *played, const float *audio)
{
    size_t touched = 0;
    for (size_t i = 0; i < played->count; i++) {
        touched += played->lo[i] != audio[i] || played->hi[i] != audio[i];
    }
    return touched;
}

double feed_caught(const feed *played, const float *clean, float level)
{
    double caught = 0;
    double all = 0;
    for (size_t i = 0; i < played->count; i++) {
        const double lost = fmaxf(fabsf(clean[i]) - level, 0);
        all += lost * lost;
        caught += feed_is_open(played, i) ? lost * lost : 0;
    }
    assert_true(all > 0);
    return caught / all;
}

double feed_needless(const feed *played, const float *clean, float level)
{
    size_t needless = 0;
    for (size_t i = 0; i < played->count; i++) {
        needless += feed_is_open(played, i) && fabsf(clean[i]) < level;
    }
    return (double)needless / (double)played->count;
}

float *new_programme(size_t count, uint32_t rate_hz, uint32_t seed)
{
    float *music = new_music(count, rate_hz, seed);
    for (size_t i = 0; i < count; i++) {
        music[i] *= (float)(0.8 + 0.2 * cos(4 * M_PI * (double)i / rate_hz));
    }
    return music;
}

void scale_samples(float *audio, size_t count, float gain)
{
    for (size_t i = 0; i < count; i++) {
        audio[i] *= gain;
    }
}

void quantize_samples(float *audio, size_t count, int bits)
{
    for (size_t i = 0; i < count; i++) {
        audio[i] = ldexpf(rintf(ldexpf(audio[i], bits - 1)), 1 - bits);
    }
}
