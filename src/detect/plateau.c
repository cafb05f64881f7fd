#include "plateau.h"

#include <math.h>

/* Depths are shares of the summit that grow by a factor of sqrt(2), so rung + 2 is twice as deep. The
 * least is wide enough that the slivers which a limiter shaves off still look round. */
#define LEAST_DEPTH 0x1p-10F
#define LOWEST_SUMMIT 0.8F /* of the crest's peak, which may be a codec's overshoot */
#define CREEPING_SHARE 0.45F
#define ROUND_DWELL 4.83F
#define FINEST_STEP 2e-5F   /* of the summit; anything finer is rounding */
#define SAMPLING_SLACK 1.5F /* two samples straddle any round top at equal heights now and then */

/* On a grid as coarse as G.711's, a few samples in a row are often equal by chance. */
#define SHORT_STEPS 4.0F
#define COARSE_DEPTH 0.003F
#define STAIR_LUCK 0.1F

enum {
    RUNGS = 18,
    MOST_PASSES = 12, /* ripple on a slow rise would otherwise take quadratic time */
    CREEPING_RUNGS = 5,
    STEP_WITNESSES = 3
};

/* The samples around a summit that lie above some height. */
typedef struct {
    uint32_t first, last;
    float duration;
} extent;

static float crossing(float inside, float outside, float height)
{
    return (inside - height) / (inside - outside);
}

/* Fails at the crest's ends, and on meeting a higher summit, which owns the wider top. */
static bool widen(extent *top, const float *crest, uint32_t count, float summit, float height)
{
    while (top->first > 0 && crest[top->first - 1] >= height) {
        if (crest[--top->first] >= summit) {
            return false;
        }
    }
    while (top->last + 1 < count && crest[top->last + 1] >= height) {
        if (crest[++top->last] > summit) {
            return false;
        }
    }
    if (top->first == 0 || top->last + 1 == count) {
        return false;
    }
    top->duration = (float)(top->last - top->first) +
                    crossing(crest[top->first], crest[top->first - 1], height) +
                    crossing(crest[top->last], crest[top->last + 1], height);
    return true;
}

static float common_step(float a, float b, float tolerance)
{
    while (b > tolerance) {
        const float rest = fabsf(remainderf(a, b));
        a = b;
        b = rest;
    }
    return a;
}

/* The grid that the values near a summit lie on. Coarse samples, as in 8 bits or G.711, make stairs of
 * a round top, and hosts do not tell of them. */
static float grid_step(const float *crest, uint32_t count, uint32_t at)
{
    const float tolerance = FINEST_STEP * crest[at];
    float step = 0;
    float first_stair = 0;
    for (int direction = -1; direction <= 1; direction += 2) {
        int witnesses = 0;
        for (int64_t i = (int64_t)at + direction; i >= 0 && i < count && witnesses < STEP_WITNESSES;
             i += direction) {
            const float change = fabsf(crest[i] - crest[i - direction]);
            if (change > tolerance) {
                step = common_step(step, change, tolerance);
                first_stair = witnesses == 0 ? fmaxf(first_stair, change) : first_stair;
                witnesses++;
            }
        }
    }
    /* Where G.711 changes its step, one stair is three times the common step. */
    return fminf(first_stair, 3 * step);
}

/* Returns how many samples it looked at. */
static uint32_t measure_summit(unclip_plateau *best, const float *crest, uint32_t count, uint32_t at,
                               float slack)
{
    const float summit = crest[at];
    extent tops[RUNGS];
    float dwells[RUNGS] = {0};
    extent top = {at, at, 0};
    float step = -1;
    float depth = LEAST_DEPTH * summit;
    for (int rung = 0; rung < RUNGS && widen(&top, crest, count, summit, summit - depth); rung++) {
        tops[rung] = top;
        const float inner_depth = depth / 2;
        depth *= (float)M_SQRT2;
        if (rung < 2) {
            continue;
        }
        const extent inner = tops[rung - 2];
        const float flank = fmaxf((top.duration - inner.duration) / 2, 1e-4F);
        const float held = inner.duration - slack;
        dwells[rung] = held / flank;
        if (dwells[rung] <= best->dwell || inner.last - inner.first < 2) {
            continue;
        }
        if (dwells[rung] > ROUND_DWELL) {
            step = step < 0 ? grid_step(crest, count, at) : step;
            if (inner_depth < 1.2F * step) {
                continue;
            }
        }
        const float finer = rung >= CREEPING_RUNGS ? dwells[rung - CREEPING_RUNGS] : 0;
        *best = (unclip_plateau){.dwell = dwells[rung],
                                 .first = inner.first,
                                 .last = inner.last,
                                 .duration = inner.duration,
                                 .summit = summit,
                                 .depth = inner_depth,
                                 .creeps = finer > CREEPING_SHARE * dwells[rung] && finer <= dwells[rung]};
    }
    return top.last - top.first;
}

static void trim_flanks(unclip_plateau *plateau, const float *crest)
{
    uint32_t first = plateau->first;
    uint32_t last = plateau->last;
    while (crest[first] != plateau->summit) {
        first++;
    }
    while (crest[last] != plateau->summit) {
        last--;
    }
    uint32_t ties = 0;
    uint32_t runs = 0;
    for (uint32_t i = first; i <= last; i++) {
        ties += crest[i] == plateau->summit;
        runs += crest[i] == plateau->summit && crest[i - 1] != plateau->summit;
    }
    const uint32_t length = plateau->last - plateau->first + 1;
    plateau->is_cut = ties >= 3 * runs;
    plateau->is_exact = ties >= 3 && 3 * ties >= 2 * length;
    if (plateau->is_exact) {
        plateau->first = first;
        plateau->last = last;
    } else {
        const uint32_t flank = (uint32_t)(plateau->duration / fmaxf(plateau->dwell, ROUND_DWELL) / 2 + 0.9F);
        plateau->first += flank;
        plateau->last -= flank;
    }
}

/* Stops short where the crest does, so that an unfinished fall counts as sudden. */
static float edge_time(const float *crest, uint32_t count, uint32_t from, int direction, float summit)
{
    float time = 0;
    for (int64_t i = (int64_t)from + direction; i >= 0 && i < count; i += direction) {
        const float upper = fminf(crest[i - direction], 0.75F * summit);
        const float lower = fmaxf(crest[i], 0.5F * summit);
        if (upper > lower) {
            time += (upper - lower) / (crest[i - direction] - crest[i]);
        }
        if (crest[i] < 0.5F * summit) {
            break;
        }
    }
    return time;
}

unclip_plateau unclip_plateau_find(const float *crest, uint32_t count, float peak, float oversampling)
{
    const float slack = SAMPLING_SLACK * oversampling;
    unclip_plateau best = {0};
    const float lowest = LOWEST_SUMMIT * peak;
    uint32_t effort = 0;
    for (uint32_t i = 1; i + 1 < count && effort < MOST_PASSES * count; i++) {
        if (crest[i] >= lowest && crest[i] > crest[i - 1] && crest[i] >= crest[i + 1]) {
            effort += measure_summit(&best, crest, count, i, slack);
        }
    }
    if (best.dwell > ROUND_DWELL) {
        const float depths_per_sample = best.dwell / (best.duration - slack) * oversampling;
        const float steps = (float)(best.last - best.first) / oversampling;
        trim_flanks(&best, crest);
        best.luck = steps * logf(1 + depths_per_sample * (best.is_exact ? 16.0F : 1.0F));
        const bool is_stair = steps < SHORT_STEPS && best.depth > COARSE_DEPTH * best.summit && best.is_exact;
        best.luck *= is_stair ? STAIR_LUCK : 1;
        best.rise_time = edge_time(crest, count, best.first, -1, best.summit);
        best.fall_time = edge_time(crest, count, best.last, 1, best.summit);
    }
    return best;
}
