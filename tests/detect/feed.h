/* Plays audio through a detector, and keeps each box as it stood when its sample was due to be heard. */
#ifndef UNCLIP_TEST_FEED_H
#define UNCLIP_TEST_FEED_H

#include "detect/detector.h"

#define RATE 48000U
#define SECOND ((size_t)RATE)

typedef struct {
    uint32_t rate_hz, span, hop, lookahead;
    float input_step;
} feed_shape;

extern const feed_shape BROADCAST;

typedef struct {
    feed_shape shape;
    unclip_settings settings;
    unclip_detector *detector;
    void *block;
    float *lo, *hi; /* of the latest play */
    size_t count;
    unclip_detection state; /* at the end of that audio */
    bool has_detected;      /* any kind, at any time in it */
} feed;

feed feed_open(feed_shape shape);
void feed_close(feed *played);
void feed_set(feed *played, unclip_param param, double value);

/* Plays the audio, and then silence for as long as the look-ahead. */
void feed_play(feed *played, const float *audio, size_t count);

bool feed_is_open(const feed *played, size_t index);

/* The boxes that are not exactly their sample. */
size_t feed_touched(const feed *played, const float *audio);

/* The share of the damage's energy whose boxes are open. */
double feed_caught(const feed *played, const float *clean, float level);

/* The share of all samples that are open although they were under `level`. */
double feed_needless(const feed *played, const float *clean, float level);

/* Music with a swell twice a second, so that its peaks differ. Free it. */
float *new_programme(size_t count, uint32_t rate_hz, uint32_t seed);

void scale_samples(float *audio, size_t count, float gain);
void quantize_samples(float *audio, size_t count, int bits);

#endif
