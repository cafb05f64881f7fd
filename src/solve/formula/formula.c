/* The solver for damage other than clipping, on a Fourier dictionary: a fixed window and a formula take the
 * place of the networks. docs/damage.md describes the three iterations. */
#include "base/sums.h"
#include "solve/fourier.h"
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

typedef struct {
    unclip_fourier fourier;
    const unclip_formula_constants *tuned;
    unclip_damage_spec damage;
    size_t spacing; /* of the bins that the window tells apart */
    float *bands;   /* each bin's factor on its energy */
    float *energies, *past, *weights, *scratch;
    float *observed; /* the audio plus a white error of `variance` */
    float variance, most_variance;
} formula;

static size_t samples_of(const formula *self)
{
    return self->fourier.solver.frame.channels * self->fourier.solver.frame.size;
}

/* Each bin of a pair is split along the direction in which it and its neighbours sound, and have sounded. */
static void find_axis(const formula *self)
{
    const size_t bins = self->fourier.solver.frame.size / 2;
    float *restrict axis = self->fourier.axis;
    for (size_t n = 0; n < 3; n++) {
        const size_t below = (n + 1) * unclip_power_stride(bins) - 1;
        const float *now = self->fourier.power + below;
        const float *old = self->fourier.solver.frame.past[OLD_PAST] + below;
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

static void split_energies(const formula *self, const float *power)
{
    const unclip_parts parts = {self->fourier.solver.frame.channels, self->fourier.solver.frame.size / 2,
                                power, self->fourier.axis};
    self->fourier.kernels->energies(self->energies, &parts);
}

static void gather_past(const formula *self)
{
    split_energies(self, self->fourier.solver.frame.past[RECENT_PAST]);
    memset(self->past, 0, samples_of(self) * sizeof(float));
    unclip_add_scaled(self->past, self->energies, self->tuned->around.past, samples_of(self));
}

/* Sets the shrink kernel's weights from the power that unclip_fourier_analyse() left. */
static void weigh(const formula *self)
{
    const size_t bins = self->fourier.solver.frame.size / 2;
    split_energies(self, self->fourier.power);
    for (size_t first = 0; first < samples_of(self); first += 2 * bins) {
        const float *own = self->energies + first;
        float *offset = memcpy(self->weights + first + bins, self->past + first, bins * sizeof(float));
        for (size_t away = 1; away <= 2; away++) {
            const float weight = away == 1 ? self->tuned->around.near : self->tuned->around.far;
            const size_t shift = away * self->spacing;
            unclip_add_scaled(offset, own + shift, weight, bins - shift);
            unclip_add_scaled(offset + shift, own, weight, bins - shift);
        }
        self->fourier.kernels->multiply(offset, offset, self->bands, bins);
        memcpy(self->weights + first, self->bands, bins * sizeof(float));
    }
}

/* Shrinks the solver's spectra into `fresh`. */
static void shrink(const formula *self, float scale)
{
    const unclip_frame *frame = &self->fourier.solver.frame;
    self->fourier.kernels->shrink(self->fourier.spectra, frame->channels, frame->size / 2, self->fourier.axis,
                                  self->weights, scale);
    for (size_t first = 0; first < samples_of(self); first += frame->size) {
        self->fourier.kernels->inverse(&self->fourier.fft, self->fourier.spectra + first,
                                       self->fourier.fresh + first);
    }
}

/* The share of a white error that shrink() lets through: its mean gain. */
static float kept_share(const formula *self, float scale)
{
    const size_t bins = self->fourier.solver.frame.size / 2;
    float *restrict gains = self->scratch;
    for (size_t part = 0; part < self->fourier.solver.frame.channels; part++) {
        const float *weights = self->weights + 2 * part * bins;
        const float *own = self->energies + 2 * part * bins;
        for (size_t k = 0; k < bins; k++) {
            const float ratio =
                unclip_clamp(scale * (weights[k] * own[k] + weights[bins + k]), 0, UNCLIP_LARGEST_RATIO);
            gains[part * bins + k] = ratio * ratio / (ratio * ratio + ratio + 1);
        }
    }
    const size_t count = samples_of(self) / 2;
    return unclip_sum(gains, count) / (float)count;
}

static void project(const formula *self, float momentum)
{
    const unclip_frame *frame = &self->fourier.solver.frame;
    self->fourier.kernels->project(frame->estimate, self->fourier.fresh, self->fourier.previous, frame->lo,
                                   frame->hi, momentum, 0, samples_of(self));
}

/* Dropouts: consistent ISTA with momentum. */
static void fill(const formula *self, float lambda)
{
    const bool moves = self->fourier.solver.done > 1 && !unclip_solver_finished(&self->fourier.solver);
    shrink(self, 1 / (lambda * lambda));
    project(self, moves ? self->tuned->momentum : 0);
    memcpy(self->fourier.previous, self->fourier.fresh, samples_of(self) * sizeof(float));
}

/* Noise: lambda falls until the frame differs from the measured one by no more than the noise that was taken
 * out. The measured frame's spectra and weights serve every step. */
static void denoise(formula *self, float lambda)
{
    const size_t count = samples_of(self);
    const float scale = 1 / (lambda * lambda * self->variance);
    memcpy(self->fourier.spectra, self->fourier.measured_spectra, count * sizeof(float));
    shrink(self, scale);
    project(self, 0);
    unclip_add_scaled(self->fourier.fresh, self->fourier.solver.frame.measured, -1, count);
    const float noise =
        self->variance * (float)self->fourier.solver.frame.channels * (1 - kept_share(self, scale));
    if (unclip_dot(self->fourier.fresh, self->fourier.fresh, count) <= noise) {
        self->fourier.solver.done = self->fourier.solver.schedule.iterations;
    }
}

/* A soft projection: the estimate is the mean of the projections of four points around `guess`, which stand
 * for a Gaussian of that `spread`. Returns the share of them that the boxes moved. */
static float project_softly(const formula *self, const float *guess, float spread)
{
    static const float points[] = {-2.2F, 2.2F, -0.8F, 0.8F};
    const unclip_frame frame = self->fourier.solver.frame;
    const float *window = self->fourier.solver.window;
    float *moved = self->scratch;
    for (size_t first = 0; first < samples_of(self); first += frame.size) {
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
    return unclip_sum(moved, samples_of(self)) / (float)frame.channels;
}

/* Signs say nothing of the level, so each channel keeps the mean size that it came with. */
static void keep_level(const formula *self, float *guess)
{
    const unclip_frame *frame = &self->fourier.solver.frame;
    for (size_t first = 0; first < samples_of(self); first += frame->size) {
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
static void temper(const formula *self, float share)
{
    const unclip_frame frame = self->fourier.solver.frame;
    UNCLIP_INDEPENDENT
    for (size_t n = 0; n < frame.channels * frame.size; n++) {
        const float middle = (frame.lo[n] + frame.hi[n]) / 2;
        frame.estimate[n] = middle + share * (frame.estimate[n] - middle);
    }
}

/* Quantization and signs. Plain ISTA would shrink the same error again and again, and drift to the boxes'
 * inner walls. So, as in approximate message passing, each half passes on only what it has added. */
static void exchange(formula *self, float lambda)
{
    const float scale = 1 / (lambda * lambda * self->variance);
    const float kept = unclip_clamp(kept_share(self, scale), 0.003F, 0.9F);
    shrink(self, scale);
    float *restrict guess = self->fourier.fresh;
    float *restrict observed = self->observed;
    for (size_t n = 0; n < samples_of(self); n++) {
        guess[n] += kept / (1 - kept) * (guess[n] - observed[n]);
    }
    const float doubt = self->tuned->doubt * self->variance * kept / (1 - kept);
    const float moved = unclip_clamp(project_softly(self, guess, sqrtf(doubt)), 0.05F, 0.99F);
    if (self->damage.kind == UNCLIP_DAMAGE_SIGN) {
        keep_level(self, guess);
    }
    if (unclip_solver_finished(&self->fourier.solver)) {
        if (self->damage.kind == UNCLIP_DAMAGE_QUANTIZE) {
            temper(self, 1 - kept * kept * kept);
        }
        return;
    }
    const float *estimate = self->fourier.solver.frame.estimate;
    const float damping = self->tuned->damping;
    const float reach = 1 / moved;
    for (size_t n = 0; n < samples_of(self); n++) {
        observed[n] += damping * (guess[n] + reach * (estimate[n] - guess[n]) - observed[n]);
    }
    /* The error cannot outgrow what it was in the measured frame by much, so neither may its estimate. */
    const float variance = self->variance + damping * (doubt * (reach - 1) - self->variance);
    self->variance = unclip_clamp(variance, TINY, self->most_variance);
}

static void observe(formula *self)
{
    const unclip_frame *frame = &self->fourier.solver.frame;
    const size_t count = samples_of(self);
    if (self->damage.kind == UNCLIP_DAMAGE_QUANTIZE) {
        for (size_t n = 0; n < count; n++) {
            self->observed[n] = (frame->lo[n] + frame->hi[n]) / 2;
            self->scratch[n] = frame->hi[n] - frame->lo[n];
        }
        self->variance = unclip_dot(self->scratch, self->scratch, count) / (12 * (float)frame->channels);
    } else if (self->damage.kind == UNCLIP_DAMAGE_SIGN) {
        memset(self->observed, 0, count * sizeof(float));
        unclip_add_scaled(self->observed, frame->measured, SIGN_GAIN, count);
        self->variance = SIGN_VARIANCE;
    } else {
        memcpy(self->observed, frame->measured, count * sizeof(float));
        self->variance = (float)(self->damage.noise_level * self->damage.noise_level);
    }
    self->variance += TINY;
    self->most_variance = 2 * self->variance;
}

static const float *source_of(const formula *self)
{
    return self->damage.kind == UNCLIP_DAMAGE_DROPOUT ? self->fourier.solver.frame.estimate : self->observed;
}

static uint32_t cost(const unclip_solver *solver, uint32_t iterations)
{
    (void)solver;
    return 1 + iterations;
}

static uint32_t begin(unclip_solver *solver, const unclip_job *job, const unclip_estimate *estimates)
{
    (void)estimates;
    formula *self = (formula *)solver;
    const unclip_fourier *fourier = &self->fourier;
    unclip_spectrum_history_recall(&fourier->history, job->first, job->gains, &solver->frame);
    unclip_fourier_window(fourier);
    observe(self);
    unclip_fourier_analyse(fourier, fourier->spectra, source_of(self));
    if (solver->frame.channels == 2) {
        find_axis(self);
    }
    gather_past(self);
    weigh(self);
    memcpy(fourier->measured_spectra, fourier->spectra, samples_of(self) * sizeof(float));
    return 1;
}

static uint32_t iterate(unclip_solver *solver)
{
    formula *self = (formula *)solver;
    const unclip_damage kind = self->damage.kind;
    if (solver->done > 0 && kind != UNCLIP_DAMAGE_NOISE) {
        unclip_fourier_analyse(&self->fourier, self->fourier.spectra, source_of(self));
        weigh(self);
    }
    solver->done++;
    const float progress = (float)solver->done / (float)solver->schedule.iterations;
    const float lambda = unclip_descent_at(self->tuned->lambda, solver->schedule.bend, progress);
    if (kind == UNCLIP_DAMAGE_DROPOUT) {
        fill(self, lambda);
    } else if (kind == UNCLIP_DAMAGE_NOISE) {
        denoise(self, lambda);
    } else {
        exchange(self, lambda);
    }
    return 1;
}

/* The window has an energy of 1, so white noise puts its variance into every bin. */
static void shape_windows(float *window, float *blend, const unclip_formula_constants *tuned,
                          const unclip_shape *shape, size_t length)
{
    const size_t size = shape->frame;
    const double fall = fmin(tuned->window.fall * (double)shape->lookahead, (double)length / 2);
    for (size_t n = 0; n < size; n++) {
        const double age = (double)(size - n) - 0.5;
        const double place = age < fall ? age / fall : ((double)length - age) / ((double)length - fall);
        const double value = pow(sin(M_PI_2 * fmax(place, 0)),
                                 age < fall ? tuned->window.fall_power : tuned->window.rise_power);
        window[n] = (float)fmax(value, WINDOW_FLOOR);
        blend[n] = (float)pow(value, tuned->window.blend_power);
    }
    const float to_unit = 1 / sqrtf(unclip_dot(window, window, size));
    for (size_t n = 0; n < size; n++) {
        window[n] *= to_unit;
    }
}

unclip_solver *unclip_formula_new(unclip_arena *arena, const unclip_solver_config *config)
{
    static const unclip_solver_ops ops = {unclip_fourier_reset, cost, begin, iterate, unclip_fourier_end_hop};
    const unclip_formula_constants *tuned = unclip_formula_constants_for(config->damage.kind);
    const unclip_model model = unclip_model_outline(config->dictionary, config->rate_hz);
    const size_t size = model.shape.frame;
    formula *self = unclip_arena_take(arena, 1, sizeof *self);
    formula built = {.tuned = tuned, .damage = config->damage};
    unclip_fourier_init(&built.fourier, arena, &model, config->channels);
    float *window = unclip_arena_floats(arena, size);
    float *blend = unclip_arena_floats(arena, size);
    built.bands = unclip_arena_floats(arena, size / 2);
    float **arrays[] = {&built.energies, &built.past, &built.weights, &built.scratch, &built.observed};
    for (size_t n = 0; n < sizeof arrays / sizeof *arrays; n++) {
        *arrays[n] = unclip_arena_floats(arena, config->channels * size);
    }
    if (!self) {
        return NULL;
    }
    const double rate_hz = config->rate_hz;
    const double length = fmin(fmax(tuned->window.seconds * rate_hz, 2.0 * model.shape.hop), (double)size);
    built.spacing = (size_t)lround((double)size / length);
    for (size_t k = 0; k < size / 2; k++) {
        const double hertz = ((double)k + 0.5) * rate_hz / (double)size;
        built.bands[k] = (float)pow(1 + hertz / TILT_KNEE_HZ, -tuned->tilt) /
                         (1 + 2 * (tuned->around.near + tuned->around.far));
    }
    shape_windows(window, blend, tuned, &model.shape, (size_t)length);
    built.fourier.solver.window = built.fourier.steady_window = window;
    built.fourier.solver.blend = blend;
    built.fourier.solver.ops = &ops;
    *self = built;
    return &self->fourier.solver;
}
