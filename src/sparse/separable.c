/* The measurements that act on each sample alone, and so give it a box. */
#include "measurement.h"

#include <math.h>

typedef struct {
    float lo, hi;
} box;

/* Each constructor fills in what its rule reads. */
typedef struct {
    const float *y, *hi, *edges;
    const uint8_t *known;
    size_t edge_count;
    float lower, upper, step;
} observation;

typedef box (*box_rule)(const observation *seen, size_t at);

static const box no_box = {NAN, NAN};

static bool is_sound(box made)
{
    return (made.lo == -INFINITY || unclip_is_sample(made.lo)) &&
           (made.hi == INFINITY || unclip_is_sample(made.hi)) && made.lo <= made.hi;
}

static unclip_status build(unclip_measurement **out, const observation *seen, size_t count, uint32_t frame,
                           box_rule rule, bool rule_is_sound)
{
    const unclip_status status = unclip_measurement_allocate(out, seen->y != NULL, count, frame, 0);
    if (status != UNCLIP_OK || !seen->y) {
        return status;
    }
    bool sound = rule_is_sound;
    for (size_t index = 0; index < count && sound; index++) {
        for (size_t n = 0; n < frame && sound; n++) {
            const box made = rule(seen, index * frame + n);
            (*out)->lo[index * (*out)->length + n] = made.lo;
            (*out)->hi[index * (*out)->length + n] = made.hi;
            sound = is_sound(made);
        }
    }
    return unclip_measurement_finish(out, sound ? UNCLIP_OK : UNCLIP_ERR_RANGE);
}

static box given_box(const observation *seen, size_t at)
{
    return (box){seen->y[at], seen->hi[at]};
}

unclip_status unclip_measurement_boxes(unclip_measurement **out, const float *lo, const float *hi,
                                       size_t count, uint32_t frame)
{
    return build(out, &(observation){.y = hi ? lo : NULL, .hi = hi}, count, frame, given_box, true);
}

unclip_status unclip_measurement_identity(unclip_measurement **out, const float *y, size_t count,
                                          uint32_t frame)
{
    return unclip_measurement_boxes(out, y, y, count, frame);
}

static box masked_box(const observation *seen, size_t at)
{
    return seen->known[at] ? (box){seen->y[at], seen->y[at]} : (box){-INFINITY, INFINITY};
}

unclip_status unclip_measurement_mask(unclip_measurement **out, const float *y, size_t count, uint32_t frame,
                                      const uint8_t *known)
{
    return build(out, &(observation){.y = known ? y : NULL, .known = known}, count, frame, masked_box, true);
}

static box clipped_box(const observation *seen, size_t at)
{
    const float y = seen->y[at];
    if (!unclip_is_sample(y)) {
        return no_box;
    }
    return y >= seen->upper   ? (box){seen->upper, INFINITY}
           : y <= seen->lower ? (box){-INFINITY, seen->lower}
                              : (box){y, y};
}

unclip_status unclip_measurement_clipped(unclip_measurement **out, const float *y, size_t count,
                                         uint32_t frame, float lower, float upper)
{
    const observation seen = {.y = y, .lower = lower, .upper = upper};
    return build(out, &seen, count, frame, clipped_box, lower < upper);
}

static box uniform_box(const observation *seen, size_t at)
{
    return (box){seen->y[at] - seen->step / 2, seen->y[at] + seen->step / 2};
}

unclip_status unclip_measurement_uniform(unclip_measurement **out, const float *y, size_t count,
                                         uint32_t frame, float step)
{
    const observation seen = {.y = y, .step = step};
    return build(out, &seen, count, frame, uniform_box, step > 0 && unclip_is_sample(step));
}

static box cell_box(const observation *seen, size_t at)
{
    const float y = seen->y[at];
    size_t passed = 0; /* the count of edges at or under y */
    for (size_t end = seen->edge_count; passed < end;) {
        const size_t middle = passed + (end - passed) / 2;
        if (seen->edges[middle] <= y) {
            passed = middle + 1;
        } else {
            end = middle;
        }
    }
    const box cell = {passed > 0 ? seen->edges[passed - 1] : -INFINITY,
                      passed < seen->edge_count ? seen->edges[passed] : INFINITY};
    return unclip_is_sample(y) ? cell : no_box;
}

unclip_status unclip_measurement_quantized(unclip_measurement **out, const float *y, size_t count,
                                           uint32_t frame, const float *edges, size_t edge_count)
{
    bool rising = edges && edge_count > 0;
    for (size_t n = 0; n < edge_count && rising; n++) {
        rising = unclip_is_sample(edges[n]) && (n == 0 || edges[n] > edges[n - 1]);
    }
    const observation seen = {.y = edges ? y : NULL, .edges = edges, .edge_count = edge_count};
    return build(out, &seen, count, frame, cell_box, rising);
}

static box sign_box(const observation *seen, size_t at)
{
    const float y = seen->y[at];
    return unclip_is_sample(y) ? (box){y < 0 ? -INFINITY : 0, y > 0 ? INFINITY : 0} : no_box;
}

unclip_status unclip_measurement_sign(unclip_measurement **out, const float *y, size_t count, uint32_t frame)
{
    const unclip_status status = build(out, &(observation){.y = y}, count, frame, sign_box, true);
    if (status == UNCLIP_OK) {
        (*out)->is_sign = true;
    }
    return status;
}
