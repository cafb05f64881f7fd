#include "monitor/detection_log.h"

#include "base/decibels.h"
#include "common/log.h"
#include "config/tuning_text.h"

#include <inttypes.h>

#define DETECTION_LOG_SECONDS 5
#define INVALID_LOG_SECONDS 60
#define NOTABLE_LEVEL_CHANGE_DB 1
#define NOTABLE_CORNER_CHANGE 0.2F

static bool has_moved(float a, float b)
{
    return fabs(decibels(a) - decibels(b)) >= NOTABLE_LEVEL_CHANGE_DB;
}

static bool is_news(const unclip_detection *found, const unclip_detection *told)
{
    return found->kind != told->kind ||
           (found->kind != UNCLIP_KIND_NONE &&
            (has_moved(found->upper, told->upper) || has_moved(found->lower, told->lower) ||
             fabsf(found->corner_hz - told->corner_hz) > NOTABLE_CORNER_CHANGE * told->corner_hz));
}

static void log_finding(const char *name, uint32_t channel, const unclip_detection *found)
{
    if (found->kind == UNCLIP_KIND_NONE) {
        log_info(name, "channel %u: no clipping is detected any more", channel + 1);
        return;
    }
    const double upper = decibels(found->upper);
    const double lower = decibels(found->lower);
    char where[ALARM_MESSAGE_SIZE] = "";
    if (found->upper > 0 && found->lower > 0) {
        text_format(where, sizeof where,
                    fabs(upper - lower) >= 0.1 ? " at %.1f dBFS, and %.1f dBFS on negative peaks"
                                               : " at %.1f dBFS",
                    upper, lower);
    } else if (found->upper > 0 || found->lower > 0) {
        text_format(where, sizeof where, " at %.1f dBFS, on %s peaks only", fmax(upper, lower),
                    upper > lower ? "positive" : "negative");
    }
    if (found->corner_hz > 0) {
        text_append(where, sizeof where, ", behind a low cut at %.0f Hz", found->corner_hz);
    }
    if (found->kind == UNCLIP_KIND_OVERLOAD) {
        log_warning(name, "channel %u: detected overload that cannot be repaired%s", channel + 1, where);
    } else {
        log_info(name, "channel %u: detected %s clipping%s", channel + 1, unclip_kind_name(found->kind),
                 where);
    }
}

void detection_log_update(detection_log *told, const feed_facts *facts, uint32_t channel,
                          const channel_reading *reading, double now)
{
    const char *name = facts->config->name;
    const uint64_t invalid = reading->totals.invalid_samples - told->invalid_samples;
    if (invalid > 0 && now >= told->invalid_quiet_until) {
        log_warning(name, "channel %u: %" PRIu64 " input samples were NaN or infinite, and count as silence",
                    channel + 1, invalid);
        told->invalid_samples += invalid;
        told->invalid_quiet_until = now + INVALID_LOG_SECONDS;
    }
    const unclip_detection *found = &reading->detection;
    const bool has_changed = is_news(found, &told->detection);
    if (now < told->quiet_until ||
        (!has_changed && found->threshold_missed == told->detection.threshold_missed)) {
        return;
    }
    if (has_changed) {
        log_finding(name, channel, found);
    }
    if (found->threshold_missed && !told->detection.threshold_missed) {
        log_warning(name,
                    "channel %u: no plateau is near the threshold of %g dBFS; check it, or set it to auto",
                    channel + 1, tuning_get(facts->live, UNCLIP_THRESHOLD));
    }
    told->detection = *found;
    told->quiet_until = now + DETECTION_LOG_SECONDS;
}
