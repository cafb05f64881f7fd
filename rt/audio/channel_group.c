#include "audio/channel_group.h"

#include "base/clock.h"

#include <math.h>

/* For a worker that finishes nothing. JACK gives a client 10 s in freewheel. */
#define LONGEST_WAIT_SECONDS 4
/* While the worker is late, the cut neither jumps nor sticks. */
#define LATE_HOP_RELEASE_DB 0.05F

channel_group *channel_group_new(unclip_arena *arena, const unclip_repair_config *config, uint32_t reach)
{
    const uint32_t hop = unclip_dictionary_geometry(config->dictionary, config->rate_hz).hop;
    const size_t count = reach / hop + 4;
    channel_group *group = unclip_arena_take(arena, 1, sizeof(channel_group));
    worker *w = worker_new(arena, config, count);
    kept_hop *kept_hops = unclip_arena_take(arena, count, sizeof(kept_hop));
    float *kept = unclip_arena_floats(arena, config->detect_only ? 0 : count * hop * config->channels);
    if (!group) {
        return NULL;
    }
    group->worker = w;
    group->channels = config->channels;
    group->hop = hop;
    group->kept_hops = kept_hops;
    group->kept = kept;
    group->kept_count = count;
    return group;
}

void channel_group_push(channel_group *group, const float *const *in, uint32_t from, uint64_t position,
                        uint32_t frames, const unclip_settings *settings, double deadline)
{
    const size_t offset = (size_t)(position % group->hop);
    if (offset == 0) {
        group->filling = worker_claim(group->worker);
    }
    hop_slot *slot = group->filling;
    if (!slot) {
        return;
    }
    for (size_t c = 0; c < group->channels; c++) {
        memcpy(slot->samples + c * group->hop + offset, in[c] + from, frames * sizeof(float));
    }
    if (offset + frames == group->hop) {
        group->submitted = position + frames;
        slot->end = position + frames;
        slot->deadline = deadline;
        slot->settings = *settings;
        worker_submit(group->worker);
    }
}

static size_t place_of(const channel_group *group, uint64_t end)
{
    return (size_t)(end / group->hop % group->kept_count);
}

void channel_group_collect(channel_group *group)
{
    ring *results = worker_results(group->worker);
    const size_t samples = (size_t)group->hop * group->channels;
    for (const hop_slot *slot; (slot = ring_peek(results, 0)) != NULL; ring_release(results)) {
        const size_t place = place_of(group, slot->end);
        group->kept_hops[place] = (kept_hop){slot->end, {slot->cuts_db[0], slot->cuts_db[1]}};
        memcpy(group->kept + place * samples, slot->samples, samples * sizeof(float));
    }
}

const float *channel_group_corrections(channel_group *group, uint64_t end)
{
    channel_group_collect(group);
    const size_t place = place_of(group, end);
    if (group->kept_hops[place].end == end) {
        memcpy(group->cuts_db, group->kept_hops[place].cuts_db, sizeof group->cuts_db);
        return group->kept + place * group->hop * group->channels;
    }
    for (size_t c = 0; end != group->last_missed && c < UNCLIP_GROUP_CHANNELS; c++) {
        group->cuts_db[c] = fmaxf(group->cuts_db[c] - LATE_HOP_RELEASE_DB, 0);
    }
    group->late_hops += end != group->last_missed;
    group->last_missed = end;
    return NULL;
}

void channel_group_wait(channel_group *group, uint64_t end)
{
    end = end < group->submitted ? end : group->submitted;
    double give_up = 0;
    for (uint64_t seen = UINT64_MAX;;) {
        const uint64_t finished = worker_finished(group->worker);
        /* A worker that has not moved since the last time-out gets no second one. */
        if (finished >= end || finished + 1 == group->given_up_at) {
            return;
        }
        if (finished != seen) {
            seen = finished;
            give_up = steady_seconds() + LONGEST_WAIT_SECONDS;
        } else if (steady_seconds() > give_up) {
            group->given_up_at = finished + 1;
        }
        worker_await(group->worker, end);
    }
}
