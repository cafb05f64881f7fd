#include "backward.h"

static size_t waiting_reports(const unclip_shape *shape)
{
    return unclip_backward_delay(shape) / shape->hop;
}

void unclip_backward_init(unclip_backward *backward, unclip_arena *arena, const unclip_model *model,
                          unclip_solver *solver, size_t channels)
{
    const unclip_shape *shape = &model->shape;
    const size_t length = shape->backward_block + 3 * (size_t)shape->frame;
    *backward = (unclip_backward){.shape = shape};
    unclip_pass_init(&backward->pass, arena, model, solver, channels);
    const size_t before = arena->used;
    backward->store.block = unclip_arena_take(arena, 0, 0);
    for (size_t channel = 0; channel < channels; channel++) {
        unclip_backward_channel *history = &backward->channels[channel];
        float **arrays[] = {&history->sample, &history->lo, &history->hi, &history->forward};
        for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
            *arrays[n] = unclip_arena_floats(arena, length);
        }
        history->scales = unclip_arena_floats(arena, length / shape->hop);
        history->seam = unclip_arena_floats(arena, shape->hop);
        history->next_seam = unclip_arena_floats(arena, shape->hop);
        history->finished = unclip_arena_floats(arena, shape->backward_block);
        history->reports = unclip_arena_take(arena, waiting_reports(shape), sizeof(unclip_hop_report));
        backward->played[channel] = unclip_arena_floats(arena, shape->hop);
    }
    backward->store.used = arena->used - before;
}

void unclip_backward_reset(unclip_backward *backward)
{
    memset(backward->store.block, 0, backward->store.used);
    backward->gathered = backward->next_report = 0;
}

static void copy_reversed(float *restrict to, const float *restrict from, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        to[count - 1 - n] = from[n];
    }
}

static void gather(const unclip_backward *backward, const unclip_backward_channel *history,
                   const unclip_boxes *boxes, const float *corrections)
{
    const unclip_shape *shape = backward->shape;
    const size_t from = shape->frame - shape->lookahead;
    const size_t to = shape->frame + shape->backward_block - backward->gathered - shape->hop;
    copy_reversed(history->sample + to, boxes->sample + from, shape->hop);
    copy_reversed(history->lo + to, boxes->lo + from, shape->hop);
    copy_reversed(history->hi + to, boxes->hi + from, shape->hop);
    copy_reversed(history->forward + to, corrections, shape->hop);
    history->scales[to / shape->hop] = boxes->scale;
}

/* The frame that ends at `end`, with the first clip level that its look-ahead has. */
static unclip_boxes boxes_until(const unclip_backward_channel *history, const unclip_shape *shape, size_t end)
{
    const size_t start = end - shape->frame;
    unclip_boxes boxes = {history->sample + start, history->lo + start, history->hi + start, 0};
    for (size_t at = end - shape->lookahead; at < end && boxes.scale <= 0; at += shape->hop) {
        boxes.scale = history->scales[at / shape->hop];
    }
    return boxes;
}

/* Averages the two passes over the hop at `at`. Blocks fade into each other over their oldest hop. */
static void finish_hop(const unclip_backward_channel *history, const unclip_shape *shape, size_t at,
                       const float *played)
{
    const size_t block_end = 2 * (size_t)shape->frame + shape->backward_block;
    for (size_t n = 0; n < shape->hop; n++) {
        const size_t place = block_end - 1 - (at + n);
        float backward = played[n];
        if (place < shape->hop) {
            const float share = ((float)place + 0.5F) / (float)shape->hop;
            backward = share * backward + (1 - share) * history->seam[n];
        }
        history->finished[place] = (history->forward[at + n] + backward) / 2;
    }
}

static void solve_block(unclip_backward *backward, unclip_pass_options options)
{
    const unclip_shape *shape = backward->shape;
    const size_t channels = backward->pass.channels;
    const size_t block_start = 2 * (size_t)shape->frame;
    unclip_pass_reset(&backward->pass);
    for (size_t end = shape->frame + shape->hop; end < block_start + shape->backward_block + shape->lookahead;
         end += shape->hop) {
        unclip_boxes boxes[UNCLIP_GROUP_CHANNELS] = {{0}};
        for (size_t channel = 0; channel < channels; channel++) {
            boxes[channel] = boxes_until(&backward->channels[channel], shape, end);
        }
        unclip_pass_begin(&backward->pass, boxes, options);
        unclip_pass_play(&backward->pass, backward->played);
        const size_t at = end - shape->lookahead;
        for (size_t channel = 0; channel < channels; channel++) {
            const unclip_backward_channel *history = &backward->channels[channel];
            if (at >= block_start) {
                finish_hop(history, shape, at, backward->played[channel]);
            } else {
                memcpy(history->next_seam, backward->played[channel], shape->hop * sizeof(float));
            }
        }
    }
}

/* The newest two frames become the next block's oldest frame and its look-ahead. */
static void make_room(const unclip_backward_channel *history, const unclip_shape *shape)
{
    float *arrays[] = {history->sample, history->lo, history->hi, history->forward};
    const size_t kept = 2 * (size_t)shape->frame;
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        float *newest = arrays[n] + shape->frame;
        memmove(newest + shape->backward_block, newest, kept * sizeof(float));
    }
    float *scales = history->scales + shape->frame / shape->hop;
    memmove(scales + shape->backward_block / shape->hop, scales, kept / shape->hop * sizeof(float));
    memcpy(history->seam, history->next_seam, shape->hop * sizeof(float));
}

void unclip_backward_exchange(unclip_backward *backward, const unclip_pass *forward,
                              float *const *corrections, unclip_hop_report *reports)
{
    const unclip_shape *shape = backward->shape;
    for (size_t channel = 0; channel < forward->channels; channel++) {
        gather(backward, &backward->channels[channel], &forward->estimates[channel].boxes,
               corrections[channel]);
    }
    backward->gathered = (backward->gathered + shape->hop) % shape->backward_block;
    if (backward->gathered == 0) {
        solve_block(backward, forward->options);
    }
    for (size_t channel = 0; channel < forward->channels; channel++) {
        const unclip_backward_channel *history = &backward->channels[channel];
        if (backward->gathered == 0) {
            make_room(history, shape);
        }
        memcpy(corrections[channel], history->finished + backward->gathered, shape->hop * sizeof(float));
        const unclip_hop_report waited = history->reports[backward->next_report];
        history->reports[backward->next_report] = reports[channel];
        reports[channel] = waited;
    }
    backward->next_report = (backward->next_report + 1) % waiting_reports(shape);
}
