#include "level_tracker.h"

#include <math.h>

#define MOST_WEIGHT 24.0F /* about a dozen good plateaus */
#define JUMP_WIDTHS 3.0F
#define DRIFT_SECONDS 2.0F
#define FORESEEN_SECONDS 0.05F
#define LEAST_DRIFT_SECONDS 0.05F

#define SURELY_EXACT_STREAK 4
#define SURELY_EXACT_DWELL 400.0F
#define SHARE_RATE 0.1F
#define MOSTLY_INEXACT 0.3F

/* Blur has long tails, and a clipped sample taken for true costs far more than the reverse. Yet a wide
 * band leaves the solver too little, so the margin is fewer widths where the blur is large. */
#define FINE_WIDTHS 8.0F
#define COARSE_WIDTHS 2.2F
#define COARSE_EXTRA 0.035F
#define WIDEST_MARGIN 0.2F
#define ROUNDING 2e-6F
#define HARMLESS_BLUR 3e-4F

static float weight_of(const unclip_plateau *plateau)
{
    return fminf(logf(plateau->dwell / UNCLIP_FLAT_DWELL), 2) + 0.01F;
}

unclip_level_tracker unclip_level_tracker_start(const unclip_crest *crest)
{
    return (unclip_level_tracker){.height = crest->mean,
                                  .variance = crest->variance,
                                  .weight = weight_of(&crest->plateau),
                                  .exact_streak = crest->plateau.is_exact,
                                  .lid = crest->plateau.is_cut ? crest->plateau.summit : 0,
                                  .time = crest->time,
                                  .latest = crest->mean};
}

/* Two exact plateaus with a dip between them look blurred; and a blurred plateau that is cut off again, as
 * when a codec's output is stored as integers, has exact pieces. The majority decides which to believe. */
static bool is_outvoted(const unclip_level_tracker *tracker, const unclip_plateau *plateau)
{
    const bool is_blurred = tracker->inexact > MOSTLY_INEXACT;
    if (plateau->is_exact) {
        return is_blurred && plateau->dwell < SURELY_EXACT_DWELL;
    }
    return !is_blurred && tracker->exact_streak > 0 && plateau->summit == tracker->latest.sample;
}

static void count_exactness(unclip_level_tracker *tracker, const unclip_crest *crest)
{
    if (!crest->plateau.is_exact || crest->mean.sample != tracker->latest.sample) {
        tracker->exact_streak = crest->plateau.is_exact;
    } else if (tracker->exact_streak < SURELY_EXACT_STREAK) {
        tracker->exact_streak++;
    }
    if (tracker->exact_streak == SURELY_EXACT_STREAK) {
        tracker->height = crest->mean;
        tracker->variance = 0;
        tracker->travel = 0;
    }
}

/* As a share of the level a second. Travel within the blur is none. */
static float drift_of(const unclip_level_tracker *tracker, float level)
{
    const float travel =
        fmaxf(fabsf(tracker->travel) - 2 * sqrtf(tracker->variance) / fmaxf(level, UNCLIP_QUIET), 0);
    return copysignf(travel, tracker->travel) / fmaxf(tracker->travel_time, LEAST_DRIFT_SECONDS);
}

bool unclip_level_tracker_extend(unclip_level_tracker *tracker, const unclip_crest *crest, float tilt)
{
    const unclip_plateau *plateau = &crest->plateau;
    const float elapsed = (float)(crest->time - tracker->time);
    tracker->time = crest->time;
    /* At an onset, the crests on a long fall all reach back to the same plateau. */
    const bool has_voted =
        crest->mean.sample == tracker->voted.sample && crest->mean.integral == tracker->voted.integral;
    if (plateau->dwell > UNCLIP_CLEAR_DWELL && !has_voted) {
        tracker->voted = crest->mean;
        tracker->inexact += SHARE_RATE * ((float)!plateau->is_exact - tracker->inexact);
        tracker->creeping += SHARE_RATE * ((float)plateau->creeps - tracker->creeping);
    }
    if (plateau->is_exact || plateau->summit > tracker->lid) {
        tracker->lid = plateau->is_cut ? plateau->summit : 0;
    }
    if (is_outvoted(tracker, plateau)) {
        return false;
    }
    const float level = unclip_tracked_level(tracker, tilt);
    const float foreseen = drift_of(tracker, level) * fminf(elapsed, FORESEEN_SECONDS);
    tracker->height.sample += foreseen * level;
    const float error = unclip_height_at(crest->mean, tilt) - (1 + foreseen) * level;
    const float usual = JUMP_WIDTHS * JUMP_WIDTHS * (tracker->variance + crest->variance);
    const bool jumps = error * error > usual;

    const float weight = weight_of(plateau);
    const float share = weight / (tracker->weight + weight);
    const float pull = jumps ? 1 : share;
    tracker->height.sample += pull * (crest->mean.sample - tracker->height.sample);
    tracker->height.integral += pull * (crest->mean.integral - tracker->height.integral);
    tracker->variance += share * (crest->variance + fminf(error * error, usual) - tracker->variance);
    tracker->weight = fminf(tracker->weight + weight, MOST_WEIGHT);

    const float retained = DRIFT_SECONDS / (DRIFT_SECONDS + elapsed);
    tracker->travel = retained * tracker->travel + foreseen + pull * error / fmaxf(level, UNCLIP_QUIET);
    tracker->travel_time = retained * tracker->travel_time + elapsed;
    count_exactness(tracker, crest);
    tracker->latest = crest->mean;
    return jumps;
}

unclip_band unclip_tracked_band(const unclip_level_tracker *tracker, float tilt, double time)
{
    const float level = unclip_tracked_level(tracker, tilt);
    if (level <= 0) {
        return (unclip_band){0};
    }
    const float blur = sqrtf(tracker->variance);
    /* Until most plateaus prove rough, scatter under a lid is the sound's own dips, and no blur. Dither makes
     * ties by chance, but its band is too narrow to do harm. */
    if (tracker->inexact <= MOSTLY_INEXACT && blur > HARMLESS_BLUR * level &&
        unclip_is_nearby(tracker->lid, level)) {
        return (unclip_band){.level = tracker->lid,
                             .bottom = (1 - ROUNDING) * tracker->lid,
                             .top = (1 + ROUNDING) * tracker->lid};
    }
    const float coarse = fminf(COARSE_WIDTHS * blur + COARSE_EXTRA * level, WIDEST_MARGIN * level);
    const float margin = fminf(FINE_WIDTHS * blur + ROUNDING * level, coarse);

    /* During a fade the band reaches ahead, to where the ceiling may have gone since its last plateau. */
    const float reach =
        level * fminf(2 * fabsf(drift_of(tracker, level)) * (float)(time - tracker->time), UNCLIP_NEARBY);
    return (unclip_band){.level = level,
                         .blur = blur,
                         .bottom = level - margin - (tracker->travel < 0 ? reach : 0),
                         .top = level + margin + (tracker->travel > 0 ? reach : 0)};
}
