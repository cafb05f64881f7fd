#include "formula.h"

#include "base/sums.h"
#include "solve/tuned_constants.h"

/* The window's value outside its own length, as a share of its peak; the blend divides by it. */
#define WINDOW_FLOOR 1e-6
#define TILT_KNEE_HZ 1000
#define RECENT_PAST 1
#define OLD_PAST 2
/* Of the old past against the frame in hand, in the choice of a pair's axis. */
#define OLD_AXIS_WEIGHT 16
#define TINY 1e-30F
/* A sign is a Gaussian sample over this gain plus an error, if both have the same mean size. */
#define SIGN_GAIN ((float)M_PI_2)
#define SIGN_VARIANCE (SIGN_GAIN * (SIGN_GAIN - 1))

struct unclip_light {
    const unclip_formula_constants *tuned;
    unclip_damage_spec damage;
    size_t spacing; /* of the bins that the window tells apart */
    float *bands;   /* each bin's factor on its energy */
    float *energies, *past, *weights, *scratch;
    float *observed; /* the audio plus a white error of `variance` */
    float variance, most_variance;
};

/* The window has an energy of 1, so white noise puts its variance into every bin. */
static void shape_windows(const unclip_solver *solver, size_t length)
{
    const unclip_formula_constants *tuned = solver->light->tuned;
    const unclip_windows *windows = &solver->windows;
    const size_t size = solver->frame.size;
    const double fall = fmin(tuned->window.fall * (double)solver->model->shape.lookahead, (double)length / 2);
    for (size_t n = 0; n < size; n++) {
        const double age = (double)(size - n) - 0.5;
        const double place = age < fall ? age / fall : ((double)length - age) / ((double)length - fall);
        const double value = pow(sin(M_PI_2 * fmax(place, 0)),
                                 age < fall ? tuned->window.fall_power : tuned->window.rise_power);
        windows->base[n] = (float)fmax(value, WINDOW_FLOOR);
        windows->bent_blend[n] = (float)pow(value, tuned->window.blend_power);
    }
    const float to_unit = 1 / sqrtf(unclip_dot(windows->base, windows->base, size));
    for (size_t n = 0; n < size; n++) {
        windows->bent[n] = windows->base[n] *= to_unit;
    }
}

void unclip_light_attach(unclip_solver *solver, unclip_arena *arena, const unclip_damage_spec *damage,
                         size_t channels)
{
    const size_t size = solver->frame.size;
    const double rate_hz = solver->model->rate_hz;
    unclip_light built = {.tuned = unclip_formula_constants_for(damage->kind), .damage = *damage};
    solver->light = unclip_arena_take(arena, 1, sizeof built);
    float **arrays[] = {&built.bands,   &built.energies, &built.past,
                        &built.weights, &built.scratch,  &built.observed};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, channels * size);
    }
    if (!solver->light) {
        return;
    }
    const double length =
        fmin(fmax(built.tuned->window.seconds * rate_hz, 2.0 * solver->model->shape.hop), (double)size);
    built.spacing = (size_t)lround((double)size / length);
    for (size_t k = 0; k < size / 2; k++) {
        const double hertz = ((double)k + 0.5) * rate_hz / (double)size;
        built.bands[k] = (float)pow(1 + hertz / TILT_KNEE_HZ, -built.tuned->tilt) /
                         (1 + 2 * (built.tuned->around.near + built.tuned->around.far));
    }
    *solver->light = built;
    shape_windows(solver, (size_t)length);
}

static size_t samples_of(const unclip_solver *solver)
{
    return solver->frame.channels * solver->frame.size;
}

/* Each bin of a pair is split along the direction in which it and its neighbours sound, and have sounded. */
static void find_axis(const unclip_solver *solver)
{
    const size_t bins = solver->frame.size / 2;
    float *restrict axis = solver->axis;
    for (size_t n = 0; n < 3; n++) {
        const size_t below = (n + 1) * unclip_power_stride(bins) - 1;
        const float *now = solver->power + below;
        const float *old = solver->frame.past[OLD_PAST] + below;
        for (size_t k = 0; k < bins; k++) {
            axis[n * bins + k] =
                now[k] + now[k + 1] + now[k + 2] + OLD_AXIS_WEIGHT * (old[k] + old[k + 1] + old[k + 2]);
        }
    }
    UNCLIP_INDEPENDENT
    for (size_t k = 0; k < bins; k++) {
        const float parts[] = {axis[k] + 1e-15F, axis[bins + k], axis[2 * bins + k]};
        const float to_unit =
            1 / sqrtf(parts[0] * parts[0] + parts[1] * parts[1] + parts[2] * parts[2] + TINY);
        axis[k] = to_unit * parts[0];
        axis[bins + k] = to_unit * parts[1];
        axis[2 * bins + k] = to_unit * parts[2];
    }
}

static void split_energies(const unclip_solver *solver, const float *power)
{
    const unclip_parts parts = {solver->frame.channels, solver->frame.size / 2, power, solver->axis};
    solver->kernels->energies(solver->light->energies, &parts);
}

static void gather_past(const unclip_solver *solver)
{
    const unclip_light *light = solver->light;
    split_energies(solver, solver->frame.past[RECENT_PAST]);
    memset(light->past, 0, samples_of(solver) * sizeof(float));
    unclip_add_scaled(light->past, light->energies, light->tuned->around.past, samples_of(solver));
}

/* Sets the shrink kernel's weights from the power that unclip_solver_analyse() left. */
static void weigh(const unclip_solver *solver)
{
    const unclip_light *light = solver->light;
    const size_t bins = solver->frame.size / 2;
    split_energies(solver, solver->power);
    for (size_t first = 0; first < samples_of(solver); first += 2 * bins) {
        const float *own = light->energies + first;
        float *offset = memcpy(light->weights + first + bins, light->past + first, bins * sizeof(float));
        for (size_t away = 1; away <= 2; away++) {
            const float weight = away == 1 ? light->tuned->around.near : light->tuned->around.far;
            const size_t shift = away * light->spacing;
            unclip_add_scaled(offset, own + shift, weight, bins - shift);
            unclip_add_scaled(offset + shift, own, weight, bins - shift);
        }
        solver->kernels->multiply(offset, offset, light->bands, bins);
        memcpy(light->weights + first, light->bands, bins * sizeof(float));
    }
}

/* Shrinks the solver's spectra into `fresh`. */
static void shrink(const unclip_solver *solver, float scale)
{
    const unclip_frame *frame = &solver->frame;
    solver->kernels->shrink(solver->spectra, frame->channels, frame->size / 2, solver->axis,
                            solver->light->weights, scale);
    for (size_t first = 0; first < samples_of(solver); first += frame->size) {
        solver->kernels->inverse(&solver->fft, solver->spectra + first, solver->fresh + first);
    }
}

/* The share of a white error that shrink() lets through: its mean gain. */
static float kept_share(const unclip_solver *solver, float scale)
{
    const unclip_light *light = solver->light;
    const size_t bins = solver->frame.size / 2;
    float *restrict gains = light->scratch;
    for (size_t part = 0; part < solver->frame.channels; part++) {
        const float *weights = light->weights + 2 * part * bins;
        const float *own = light->energies + 2 * part * bins;
        for (size_t k = 0; k < bins; k++) {
            const float ratio =
                unclip_clamp(scale * (weights[k] * own[k] + weights[bins + k]), 0, UNCLIP_LARGEST_RATIO);
            gains[part * bins + k] = ratio * ratio / (ratio * ratio + ratio + 1);
        }
    }
    const size_t count = samples_of(solver) / 2;
    return unclip_sum(gains, count) / (float)count;
}

static void project(const unclip_solver *solver, float momentum)
{
    const unclip_frame *frame = &solver->frame;
    solver->kernels->project(frame->estimate, solver->fresh, solver->previous, frame->lo, frame->hi, momentum,
                             0, samples_of(solver));
}

/* Dropouts: consistent ISTA with momentum. */
static void fill(const unclip_solver *solver, float lambda)
{
    const bool moves = solver->done > 1 && !unclip_solver_finished(solver);
    shrink(solver, 1 / (lambda * lambda));
    project(solver, moves ? solver->light->tuned->momentum : 0);
    memcpy(solver->previous, solver->fresh, samples_of(solver) * sizeof(float));
}

/* Noise: lambda falls until the frame differs from the measured one by no more than the noise that was taken
 * out. The measured frame's spectra and weights serve every step. */
static void denoise(unclip_solver *solver, float lambda)
{
    const unclip_light *light = solver->light;
    const size_t count = samples_of(solver);
    const float scale = 1 / (lambda * lambda * light->variance);
    memcpy(solver->spectra, solver->measured_spectra, count * sizeof(float));
    shrink(solver, scale);
    project(solver, 0);
    unclip_add_scaled(solver->fresh, solver->frame.measured, -1, count);
    const float noise = light->variance * (float)solver->frame.channels * (1 - kept_share(solver, scale));
    if (unclip_dot(solver->fresh, solver->fresh, count) <= noise) {
        solver->done = solver->schedule.iterations;
    }
}

/* A soft projection: the estimate is the mean of the projections of four points around `guess`, which stand
 * for a Gaussian of that `spread`. Returns the share of them that the boxes moved. */
static float project_softly(const unclip_solver *solver, const float *guess, float spread)
{
    static const float points[] = {-2.2F, 2.2F, -0.8F, 0.8F};
    const unclip_frame frame = solver->frame;
    const float *window = solver->windows.bent;
    float *moved = solver->light->scratch;
    for (size_t first = 0; first < samples_of(solver); first += frame.size) {
        UNCLIP_INDEPENDENT
        for (size_t n = 0; n < frame.size; n++) {
            float sum = 0;
            float count = 0;
#pragma GCC unroll 4
            for (size_t at = 0; at < 4; at++) {
                const float point = guess[first + n] + points[at] * spread * window[n];
                const float inside = unclip_clamp(point, frame.lo[first + n], frame.hi[first + n]);
                sum += inside;
                count += inside != point ? 1.0F : 0.0F;
            }
            frame.estimate[first + n] = sum / 4;
            moved[first + n] = count / 4 * window[n] * window[n];
        }
    }
    return unclip_sum(moved, samples_of(solver)) / (float)frame.channels;
}

/* Signs say nothing of the level, so each channel keeps the mean size that it came with. */
static void keep_level(const unclip_solver *solver, float *guess)
{
    const unclip_frame *frame = &solver->frame;
    for (size_t first = 0; first < samples_of(solver); first += frame->size) {
        const float *signs = frame->measured + first;
        const float found = unclip_dot(frame->estimate + first, signs, frame->size);
        const float gain = unclip_clamp(unclip_dot(signs, signs, frame->size) / (found + TINY), 0.25F, 4);
        for (size_t n = first; n < first + frame->size; n++) {
            frame->estimate[n] *= gain;
            guess[n] *= gain;
        }
    }
}

/* Where the shrinkage could tell little of the error from the sound, the boxes' middles are the safer guess.
 */
static void temper(const unclip_solver *solver, float share)
{
    const unclip_frame frame = solver->frame;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < frame.channels * frame.size; n++) {
        const float middle = (frame.lo[n] + frame.hi[n]) / 2;
        frame.estimate[n] = middle + share * (frame.estimate[n] - middle);
    }
}

/* Quantization and signs. Plain ISTA would shrink the same error again and again, and drift to the boxes'
 * inner walls. So, as in approximate message passing, each half passes on only what it has added. */
static void exchange(const unclip_solver *solver, float lambda)
{
    unclip_light *light = solver->light;
    const float scale = 1 / (lambda * lambda * light->variance);
    const float kept = unclip_clamp(kept_share(solver, scale), 0.003F, 0.9F);
    shrink(solver, scale);
    float *restrict guess = solver->fresh;
    float *restrict observed = light->observed;
    for (size_t n = 0; n < samples_of(solver); n++) {
        guess[n] += kept / (1 - kept) * (guess[n] - observed[n]);
    }
    const float doubt = light->tuned->doubt * light->variance * kept / (1 - kept);
    const float moved = unclip_clamp(project_softly(solver, guess, sqrtf(doubt)), 0.05F, 0.99F);
    if (light->damage.kind == UNCLIP_DAMAGE_SIGN) {
        keep_level(solver, guess);
    }
    if (unclip_solver_finished(solver)) {
        if (light->damage.kind == UNCLIP_DAMAGE_QUANTIZE) {
            temper(solver, 1 - kept * kept * kept);
        }
        return;
    }
    const float *estimate = solver->frame.estimate;
    const float damping = light->tuned->damping;
    const float reach = 1 / moved;
    for (size_t n = 0; n < samples_of(solver); n++) {
        observed[n] += damping * (guess[n] + reach * (estimate[n] - guess[n]) - observed[n]);
    }
    /* The error cannot outgrow what it was in the measured frame by much, so neither may its estimate. */
    const float variance = light->variance + damping * (doubt * (reach - 1) - light->variance);
    light->variance = unclip_clamp(variance, TINY, light->most_variance);
}

static void observe(const unclip_solver *solver)
{
    unclip_light *light = solver->light;
    const unclip_frame *frame = &solver->frame;
    const size_t count = samples_of(solver);
    if (light->damage.kind == UNCLIP_DAMAGE_QUANTIZE) {
        for (size_t n = 0; n < count; n++) {
            light->observed[n] = (frame->lo[n] + frame->hi[n]) / 2;
            light->scratch[n] = frame->hi[n] - frame->lo[n];
        }
        light->variance = unclip_dot(light->scratch, light->scratch, count) / (12 * (float)frame->channels);
    } else if (light->damage.kind == UNCLIP_DAMAGE_SIGN) {
        memset(light->observed, 0, count * sizeof(float));
        unclip_add_scaled(light->observed, frame->measured, SIGN_GAIN, count);
        light->variance = SIGN_VARIANCE;
    } else {
        memcpy(light->observed, frame->measured, count * sizeof(float));
        light->variance = (float)(light->damage.noise_level * light->damage.noise_level);
    }
    light->variance += TINY;
    light->most_variance = 2 * light->variance;
}

static const float *source_of(const unclip_solver *solver)
{
    return solver->light->damage.kind == UNCLIP_DAMAGE_DROPOUT ? solver->frame.estimate
                                                               : solver->light->observed;
}

uint32_t unclip_light_begin(unclip_solver *solver, unclip_schedule schedule)
{
    const unclip_frame *frame = &solver->frame;
    unclip_solver_window(solver);
    observe(solver);
    unclip_solver_analyse(solver, solver->spectra, source_of(solver));
    if (frame->channels == 2) {
        find_axis(solver);
    }
    gather_past(solver);
    weigh(solver);
    memcpy(solver->measured_spectra, solver->spectra, samples_of(solver) * sizeof(float));
    solver->schedule = schedule;
    solver->done = 0;
    return 1;
}

uint32_t unclip_light_iterate(unclip_solver *solver)
{
    const unclip_formula_constants *tuned = solver->light->tuned;
    const unclip_damage kind = solver->light->damage.kind;
    const unclip_schedule schedule = solver->schedule;
    if (solver->done > 0 && kind != UNCLIP_DAMAGE_NOISE) {
        unclip_solver_analyse(solver, solver->spectra, source_of(solver));
        weigh(solver);
    }
    solver->done++;
    const float progress = (float)solver->done / (float)schedule.iterations;
    const float lambda = unclip_descent_at(tuned->lambda, schedule.bend, progress);
    if (kind == UNCLIP_DAMAGE_DROPOUT) {
        fill(solver, lambda);
    } else if (kind == UNCLIP_DAMAGE_NOISE) {
        denoise(solver, lambda);
    } else {
        exchange(solver, lambda);
    }
    return 1;
}
