#include "kernels/kernels.h"
#include "signals.h"
#include "testing.h"
#include "unclip.h"

#include <math.h>
#include <stdlib.h>

enum {
    ARENA_BYTES = 1 << 24,
    LARGEST_FFT = 65536,
    GUARD = 16
};

#define UNTOUCHED 12345.0F

static _Alignas(UNCLIP_ALIGNMENT) unsigned char memory[ARENA_BYTES];
static unclip_arena arena;
static uint32_t seed = 1;

static void empty_arena(void)
{
    arena = (unclip_arena){memory, 0};
}

/* Unaligned, and followed by a guard that shows stray writes. */
static float *noise(size_t count)
{
    float *values = unclip_arena_floats(&arena, count + GUARD + 1) + 1;
    assert_true(arena.used <= ARENA_BYTES);
    for (size_t n = 0; n < count + GUARD; n++) {
        values[n] = n < count ? random_sample(&seed) : UNTOUCHED;
    }
    return values;
}

static float *copy_of(const float *values, size_t count)
{
    return memcpy(noise(count), values, count * sizeof(float));
}

static void assert_close(const float *actual, const float *expected, size_t count, double tolerance)
{
    for (size_t n = 0; n < count + GUARD; n++) {
        const double wanted = n < count ? expected[n] : UNTOUCHED;
        if (!(fabs(actual[n] - wanted) <= tolerance)) {
            fail_msg("item %zu of %zu is %g, not %g", n, count, (double)actual[n], wanted);
        }
    }
}

static void for_each_level(void (*check)(const unclip_kernels *, size_t), const size_t *sizes, size_t count)
{
    for (size_t level = 0; unclip_kernels_level(level); level++) {
        for (size_t n = 0; n < count; n++) {
            empty_arena();
            check(unclip_kernels_level(level), sizes[n]);
        }
    }
}

static const size_t fft_sizes[] = {256, 512, 1024, 2048, 4096, 8192, 16384, 32768, LARGEST_FFT};
static const size_t counts[] = {16, 32, 48, 64, 112, 352, 1024};

static void check_fft(const unclip_kernels *wanted, size_t size)
{
    unclip_fft fft;
    unclip_fft plain_fft;
    const unclip_kernels *kernels = unclip_fft_init(&fft, &arena, size, wanted);
    unclip_fft_init(&plain_fft, &arena, size, &unclip_kernels_c);
    assert_true(kernels == wanted || (size == UNCLIP_FFT_SMALLEST && kernels->lanes == wanted->lanes / 2));
    const float *samples = noise(size);
    float *spectrum = noise(size);
    float *plain = noise(size);
    float *back = noise(size);
    const double tolerance = 2e-6 * sqrt((double)size);
    kernels->forward(&fft, samples, spectrum);
    for (size_t bin = 0; bin < size / 2; bin += size / 14 | 1) {
        double real = 0;
        double imaginary = 0;
        for (size_t n = 0; n < size; n++) {
            const double angle = 2 * M_PI * (double)n * ((double)bin + 0.5) / (double)size;
            real += samples[n] * cos(angle);
            imaginary += samples[n] * sin(angle);
        }
        assert_true(hypot(spectrum[bin] - real, spectrum[size / 2 + bin] - imaginary) < tolerance);
    }
    unclip_kernels_c.forward(&plain_fft, samples, plain);
    assert_close(spectrum, plain, size, tolerance);
    kernels->inverse(&fft, spectrum, back);
    assert_close(back, samples, size, 2e-6);
}

TEST(fft_is_the_odd_frequency_dft_and_inverts_at_every_size)
{
    for_each_level(check_fft, fft_sizes, COUNT(fft_sizes));
}

static float *unit_axes(size_t bins)
{
    float *axis = noise(3 * bins);
    for (size_t k = 0; k < bins; k++) {
        const float length = hypotf(axis[k], hypotf(axis[bins + k], axis[2 * bins + k]));
        for (size_t n = 0; n < 3; n++) {
            axis[n * bins + k] /= length;
        }
    }
    return axis;
}

static void check_shrinkage(const unclip_kernels *kernels, size_t bins)
{
    for (size_t channels = 1; channels <= 2; channels++) {
        const size_t count = channels * 2 * bins;
        float *spectra[2] = {noise(count)};
        spectra[1] = copy_of(spectra[0], count);
        float *energies[2] = {noise(count), noise(count)};
        float *weights = noise(count);
        for (size_t n = 0; n < count; n++) {
            weights[n] *= weights[n];
        }
        const float *axis = unit_axes(bins);
        for (size_t n = 0; n < 2; n++) {
            const unclip_kernels *these = n ? &unclip_kernels_c : kernels;
            float *power = unclip_power_new(&arena, channels, bins);
            const unclip_parts parts = {channels, bins, power, axis};
            these->power(power, spectra[n], channels, bins);
            these->energies(energies[n], &parts);
            these->shrink(spectra[n], channels, bins, axis, weights, 1.5F);
        }
        assert_close(energies[0], energies[1], count, 2e-6);
        assert_close(spectra[0], spectra[1], count, 2e-6);
    }
}

TEST(power_energies_and_shrinkage_match_c)
{
    for_each_level(check_shrinkage, counts, COUNT(counts));
}

static void check_mid_survives(const unclip_kernels *kernels, size_t bins)
{
    float *spectra = noise(4 * bins);
    float *mid = noise(4 * bins);
    for (size_t n = 0; n < 2 * bins; n++) {
        mid[n] = mid[2 * bins + n] = (spectra[n] + spectra[2 * bins + n]) / 2;
    }
    float *axis = unclip_arena_floats(&arena, 3 * bins);
    float *weights = unclip_arena_floats(&arena, 4 * bins);
    for (size_t k = 0; k < bins; k++) {
        axis[bins + k] = 1;
        weights[bins + k] = 1e30F;
    }
    kernels->shrink(spectra, 2, bins, axis, weights, 1);
    assert_close(spectra, mid, 4 * bins, 1e-6);
}

TEST(shrinking_only_the_side_leaves_the_mid)
{
    for_each_level(check_mid_survives, counts, COUNT(counts));
}

static void check_projection(const unclip_kernels *kernels, size_t count)
{
    float *estimate = noise(count);
    float *expected = copy_of(estimate, count);
    const float *fresh = noise(count);
    const float *previous = noise(count);
    const float *lo = noise(count);
    float *hi = noise(count);
    for (size_t n = 0; n < count; n++) {
        hi[n] = fmaxf(lo[n], 2 * hi[n]);
    }
    kernels->project(estimate, fresh, previous, lo, hi, 0.9F, 0.2F, count);
    unclip_kernels_c.project(expected, fresh, previous, lo, hi, 0.9F, 0.2F, count);
    assert_close(estimate, expected, count, 1e-6);
    for (size_t n = 0; n < count; n++) {
        assert_true(lo[n] <= estimate[n] && estimate[n] <= hi[n]);
    }
}

TEST(projection_matches_c_and_lands_in_the_box)
{
    for_each_level(check_projection, counts, COUNT(counts));
}

static void check_iteration_of(size_t channels, const unclip_kernels *wanted, size_t size)
{
    const size_t count = channels * size;
    unclip_fft fft;
    const unclip_kernels *kernels = unclip_fft_init(&fft, &arena, size, wanted);
    float *lo = noise(count);
    float *hi = noise(count);
    float *weights = noise(count);
    float *estimate = noise(count);
    for (size_t n = 0; n < count; n++) {
        hi[n] = fmaxf(lo[n], 2 * hi[n]);
        weights[n] *= weights[n];
        if (n / UNCLIP_MOST_LANES % 3 == 0) {
            estimate[n] = hi[n] = lo[n];
        }
    }
    /* One open box, or one sample outside its box, is enough to keep a run moving. */
    hi[UNCLIP_MOST_LANES - 1] += 1;
    estimate[3 * UNCLIP_MOST_LANES] += 1;
    bool *is_pinned = unclip_arena_take(&arena, count / UNCLIP_MOST_LANES, sizeof(bool));
    kernels->mark_pinned(is_pinned, estimate, lo, hi, count);
    const float *axis = unit_axes(size / 2);
    const size_t arranged_count = unclip_shrinkage_arrays(channels) * size / 2;
    float *arranged = noise(arranged_count);
    const unclip_iteration step = {channels, estimate,     noise(count),    lo,   hi,  is_pinned,
                                   arranged, noise(count), 8 / (float)size, 0.9F, 0.2F};

    unclip_fft plain_fft;
    const unclip_kernels *plain = unclip_fft_init(&plain_fft, &arena, size, &unclip_kernels_c);
    float *expected = copy_of(step.estimate, count);
    float *spectra = noise(count);
    float *fresh = noise(count);
    for (size_t first = 0; first < count; first += size) {
        plain->forward(&plain_fft, expected + first, spectra + first);
    }
    plain->shrink(spectra, channels, size / 2, axis, weights, step.scale);
    for (size_t first = 0; first < count; first += size) {
        plain->inverse(&plain_fft, spectra + first, fresh + first);
    }
    plain->project(expected, fresh, step.previous, lo, hi, step.momentum, step.stride, count);

    kernels->arrange(&fft, arranged, channels, axis, weights);
    kernels->iterate(&fft, &step);
    for (size_t run = 0; run < count / UNCLIP_MOST_LANES; run++) {
        assert_int_equal(is_pinned[run], run % 3 == 0 && run > 3);
        if (is_pinned[run]) {
            memcpy(step.previous + run * UNCLIP_MOST_LANES, fresh + run * UNCLIP_MOST_LANES,
                   UNCLIP_MOST_LANES * sizeof(float));
        }
    }
    assert_close(step.previous, fresh, count, 2e-6);
    assert_close(step.estimate, expected, count, 5e-6);
    assert_true(arranged[arranged_count] == UNTOUCHED && step.work[count] == UNTOUCHED);
}

static void check_iteration(const unclip_kernels *kernels, size_t size)
{
    check_iteration_of(1, kernels, size);
    check_iteration_of(2, kernels, size);
}

TEST(a_whole_iteration_matches_its_steps_in_c)
{
    for_each_level(check_iteration, fft_sizes, COUNT(fft_sizes));
}

static void check_dense(const unclip_kernels *kernels, size_t length)
{
    const size_t count = 368 - length;
    const unclip_atoms atoms = {length, count, noise(length * count)};
    for (size_t frames = 1; frames <= 7; frames += 3) {
        const float *signals = noise(frames * length);
        float *codes = noise(frames * count);
        float *expected = copy_of(codes, frames * count);
        float *alone = copy_of(codes + (frames - 1) * count, count);
        kernels->correlate(codes, signals, frames, &atoms, 0.25F);
        kernels->correlate(alone, signals + (frames - 1) * length, 1, &atoms, 0.25F);
        unclip_kernels_c.correlate(expected, signals, frames, &atoms, 0.25F);
        assert_close(codes, expected, frames * count, 1e-5);
        assert_memory_equal(alone, codes + (frames - 1) * count, count * sizeof(float));

        const float threshold = (float)(frames - 1) / 4;
        kernels->soft_threshold(codes, threshold, frames * count);
        unclip_kernels_c.soft_threshold(expected, threshold, frames * count);
        assert_close(codes, expected, frames * count, 1e-5);

        float *made[2] = {noise(frames * length), noise(frames * length)};
        kernels->synthesise(made[0], codes, frames, &atoms);
        unclip_kernels_c.synthesise(made[1], codes, frames, &atoms);
        assert_close(made[0], made[1], frames * length, 5e-5);
    }
}

TEST(dense_kernels_match_c_and_do_not_depend_on_the_batch)
{
    for_each_level(check_dense, counts, COUNT(counts) - 1);
}

static void check_keeping(const unclip_kernels *kernels, size_t count)
{
    float *codes = noise(count);
    for (size_t n = 0; n < count; n += 2) {
        codes[n] = roundf(3 * codes[n]) / 4; /* ties and zeros */
    }
    float *expected = noise(count);
    for (size_t keep = 0; keep <= count + 1; keep += 1 + count / 20) {
        for (size_t n = 0; n < count; n++) {
            size_t ahead = 0;
            for (size_t other = 0; other < count; other++) {
                ahead += fabsf(codes[other]) > fabsf(codes[n]) ||
                         (fabsf(codes[other]) == fabsf(codes[n]) && other < n);
            }
            expected[n] = ahead < keep ? codes[n] : 0;
        }
        float *kept = copy_of(codes, count);
        kernels->keep_largest(kept, keep, count);
        assert_close(kept, expected, count, 0);
    }
}

TEST(hard_thresholding_keeps_the_largest_and_the_first_of_equals)
{
    for_each_level(check_keeping, counts, COUNT(counts) - 1);
}

static void check_layer(const unclip_kernels *kernels, size_t rows)
{
    const float *in[7];
    for (size_t n = 0; n < COUNT(in); n++) {
        in[n] = noise(rows);
    }
    const size_t stride = rows + 3;
    for (size_t outputs = 4; outputs <= 12; outputs += 4) {
        const unclip_layer layer = {COUNT(in), outputs, noise(COUNT(in) * outputs), noise(outputs),
                                    outputs != 8};
        float *out = noise(outputs * stride);
        float *expected = copy_of(out, outputs * stride);
        kernels->layer(out, stride, in, &layer, rows);
        unclip_kernels_c.layer(expected, stride, in, &layer, rows);
        assert_close(out, expected, outputs * stride, 2e-6);
    }
}

TEST(layers_match_c_at_every_row_count)
{
    for_each_level(check_layer, counts, COUNT(counts));
}

static void check_exp_and_log(const unclip_kernels *kernels, size_t count)
{
    float *exponents = noise(count);
    for (size_t n = 0; n < count; n++) {
        exponents[n] *= 80;
    }
    float *values = copy_of(exponents, count);
    kernels->exp(values, count);
    for (size_t n = 0; n < count; n++) {
        assert_true(fabs(values[n] / exp((double)exponents[n]) - 1) < 2e-6);
    }
    kernels->log(values, count);
    assert_close(values, exponents, count, 1e-5);
}

TEST(exp_and_log_are_accurate_over_their_range)
{
    for_each_level(check_exp_and_log, counts, COUNT(counts));
}

TEST(the_best_level_is_chosen_unless_another_is_named)
{
    const char *best = "c";
#if defined(__x86_64__)
    best = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? "avx2" : "sse2";
    best = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? "avx512" : best;
#elif defined(__aarch64__)
    best = "neon";
#endif
    for (size_t level = 0; unclip_kernels_level(level); level++) {
        setenv("UNCLIP_KERNELS", unclip_kernels_level(level)->name, 1);
        assert_ptr_equal(unclip_kernels_chosen(), unclip_kernels_level(level));
    }
    setenv("UNCLIP_KERNELS", "abacus", 1);
    assert_string_equal(unclip_kernels_name(), best);
    unsetenv("UNCLIP_KERNELS");
    assert_string_equal(unclip_kernels_name(), best);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fft_is_the_odd_frequency_dft_and_inverts_at_every_size),
        cmocka_unit_test(power_energies_and_shrinkage_match_c),
        cmocka_unit_test(shrinking_only_the_side_leaves_the_mid),
        cmocka_unit_test(projection_matches_c_and_lands_in_the_box),
        cmocka_unit_test(a_whole_iteration_matches_its_steps_in_c),
        cmocka_unit_test(dense_kernels_match_c_and_do_not_depend_on_the_batch),
        cmocka_unit_test(hard_thresholding_keeps_the_largest_and_the_first_of_equals),
        cmocka_unit_test(layers_match_c_at_every_row_count),
        cmocka_unit_test(exp_and_log_are_accurate_over_their_range),
        cmocka_unit_test(the_best_level_is_chosen_unless_another_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
