/* Guesses the low cut behind which coded audio clips. It undoes a range of common ones side by side. After
 * the right one, the peaks of syllable after syllable stop at one ceiling, and samples crowd under it. */
#ifndef UNCLIP_LOW_CUT_SURVEY_H
#define UNCLIP_LOW_CUT_SURVEY_H

#include "base/arena.h"
#include "inverse_filter.h"

typedef struct unclip_low_cut_survey unclip_low_cut_survey;

typedef struct {
    uint32_t order;
    float corner_hz, level;
    float crowding; /* so far, the time spent just under that level over the time a little further down */
    float seconds;  /* spent there in the newest audio */
} unclip_low_cut_guess;

/* See arena.h. */
unclip_low_cut_survey *unclip_low_cut_survey_new(unclip_arena *arena, uint32_t rate_hz);
void unclip_low_cut_survey_reset(unclip_low_cut_survey *survey);

/* Takes all of the audio. */
void unclip_low_cut_survey_push(unclip_low_cut_survey *survey, const float *samples, size_t count);

/* Counts the newest audio in. Call it for loud passages, about every 60 ms. */
unclip_low_cut_guess unclip_low_cut_survey_guess(unclip_low_cut_survey *survey);

#endif
