#include "backward.h"

/* One channel's hops. The first five arrays run from new to old, so that the pass reads them as any stream:
 * a frame of silence to set out from, the frame beyond the block, the block, and a frame of look-ahead. */
typedef struct {
    float *sample, *lo, *hi, *forward;
    float *scales;           /* one per hop */
    float *seam, *next_seam; /* what the pass before made of this block's oldest hop */
    float *finished;         /* the last block's corrections, from old to new */
} channel_history;

struct unclip_backward {
    unclip_framing framing;
    unclip_pass *pass;
    channel_history channels[UNCLIP_GROUP_CHANNELS];
    float *played[UNCLIP_GROUP_CHANNELS];
    unclip_arena store; /* all of the histories, to clear them at once */
    size_t gathered;    /* frames since the last block was solved */
};

unclip_backward *unclip_backward_new(unclip_arena *arena, const unclip_solver_config *config)
{
    unclip_backward measured;
    unclip_backward *built = unclip_arena_take(arena, 1, sizeof *built);
    unclip_backward *backward = built ? built : &measured;
    *backward = (unclip_backward){.framing = unclip_dictionary_framing(config->dictionary, config->rate_hz)};
    const unclip_framing *framing = &backward->framing;
    const size_t length = framing->backward_block + 3 * (size_t)framing->frame;
    backward->pass = unclip_pass_new(arena, config);
    const size_t before = arena->used;
    backward->store.block = unclip_arena_take(arena, 0, 0);
    for (size_t channel = 0; channel < config->channels; channel++) {
        channel_history *history = &backward->channels[channel];
        float **arrays[] = {&history->sample, &history->lo, &history->hi, &history->forward};
        for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
            *arrays[n] = unclip_arena_floats(arena, length);
        }
        history->scales = unclip_arena_floats(arena, length / framing->hop);
        history->seam = unclip_arena_floats(arena, framing->hop);
        history->next_seam = unclip_arena_floats(arena, framing->hop);
        history->finished = unclip_arena_floats(arena, framing->backward_block);
        backward->played[channel] = unclip_arena_floats(arena, framing->hop);
    }
    backward->store.used = arena->used - before;
    return built;
}

void unclip_backward_reset(unclip_backward *backward)
{
    memset(backward->store.block, 0, backward->store.used);
    backward->gathered = 0;
}

static void copy_reversed(float *restrict to, const float *restrict from, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        to[count - 1 - n] = from[n];
    }
}

static void gather(const unclip_backward *backward, const channel_history *history, const unclip_boxes *boxes,
                   const float *corrections)
{
    const unclip_framing *framing = &backward->framing;
    const size_t from = framing->frame - framing->lookahead;
    const size_t to = framing->frame + framing->backward_block - backward->gathered - framing->hop;
    copy_reversed(history->sample + to, boxes->sample + from, framing->hop);
    copy_reversed(history->lo + to, boxes->lo + from, framing->hop);
    copy_reversed(history->hi + to, boxes->hi + from, framing->hop);
    copy_reversed(history->forward + to, corrections, framing->hop);
    history->scales[to / framing->hop] = boxes->scale;
}

/* The frame that ends at `end`, with the first clip level that its look-ahead has. */
static unclip_boxes boxes_until(const channel_history *history, const unclip_framing *framing, size_t end)
{
    const size_t start = end - framing->frame;
    unclip_boxes boxes = {history->sample + start, history->lo + start, history->hi + start, 0};
    for (size_t at = end - framing->lookahead; at < end && boxes.scale <= 0; at += framing->hop) {
        boxes.scale = history->scales[at / framing->hop];
    }
    return boxes;
}

/* Averages the two passes over the hop at `at`. Blocks fade into each other over their oldest hop. */
static void finish_hop(const channel_history *history, const unclip_framing *framing, size_t at,
                       const float *played)
{
    const size_t block_end = 2 * (size_t)framing->frame + framing->backward_block;
    for (size_t n = 0; n < framing->hop; n++) {
        const size_t place = block_end - 1 - (at + n);
        float backward = played[n];
        if (place < framing->hop) {
            const float share = ((float)place + 0.5F) / (float)framing->hop;
            backward = share * backward + (1 - share) * history->seam[n];
        }
        history->finished[place] = (history->forward[at + n] + backward) / 2;
    }
}

static void solve_block(unclip_backward *backward, unclip_pass_options options)
{
    const unclip_framing *framing = &backward->framing;
    const size_t channels = backward->pass->channels;
    const size_t block_start = 2 * (size_t)framing->frame;
    unclip_pass_reset(backward->pass);
    for (size_t end = framing->frame + framing->hop;
         end < block_start + framing->backward_block + framing->lookahead; end += framing->hop) {
        unclip_boxes boxes[UNCLIP_GROUP_CHANNELS] = {{0}};
        for (size_t channel = 0; channel < channels; channel++) {
            boxes[channel] = boxes_until(&backward->channels[channel], framing, end);
        }
        unclip_pass_begin(backward->pass, boxes, options);
        unclip_pass_play(backward->pass, backward->played);
        const size_t at = end - framing->lookahead;
        for (size_t channel = 0; channel < channels; channel++) {
            const channel_history *history = &backward->channels[channel];
            if (at >= block_start) {
                finish_hop(history, framing, at, backward->played[channel]);
            } else {
                memcpy(history->next_seam, backward->played[channel], framing->hop * sizeof(float));
            }
        }
    }
}

/* The newest two frames become the next block's oldest frame and its look-ahead. */
static void make_room(const channel_history *history, const unclip_framing *framing)
{
    float *arrays[] = {history->sample, history->lo, history->hi, history->forward};
    const size_t kept = 2 * (size_t)framing->frame;
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        float *newest = arrays[n] + framing->frame;
        memmove(newest + framing->backward_block, newest, kept * sizeof(float));
    }
    float *scales = history->scales + framing->frame / framing->hop;
    memmove(scales + framing->backward_block / framing->hop, scales, kept / framing->hop * sizeof(float));
    memcpy(history->seam, history->next_seam, framing->hop * sizeof(float));
}

void unclip_backward_exchange(unclip_backward *backward, const unclip_pass *forward,
                              float *const *corrections)
{
    const unclip_framing *framing = &backward->framing;
    for (size_t channel = 0; channel < forward->channels; channel++) {
        gather(backward, &backward->channels[channel], &forward->estimates[channel].boxes,
               corrections[channel]);
    }
    backward->gathered = (backward->gathered + framing->hop) % framing->backward_block;
    if (backward->gathered == 0) {
        solve_block(backward, forward->options);
    }
    for (size_t channel = 0; channel < forward->channels; channel++) {
        const channel_history *history = &backward->channels[channel];
        if (backward->gathered == 0) {
            make_room(history, framing);
        }
        memcpy(corrections[channel], history->finished + backward->gathered, framing->hop * sizeof(float));
    }
}

void unclip_backward_preview(const unclip_backward *backward, size_t channel, float *corrections,
                             size_t count)
{
    const unclip_framing *framing = &backward->framing;
    const channel_history *history = &backward->channels[channel];
    const size_t last_block_end = 2 * ((size_t)framing->frame + framing->backward_block);
    for (size_t n = 0; n < count; n++) {
        const size_t place = backward->gathered + framing->hop + n;
        corrections[n] = place < framing->backward_block ? history->finished[place]
                                                         : history->forward[last_block_end - 1 - place];
    }
}
