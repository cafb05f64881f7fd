/* Bad arguments and a lack of memory give the status that unclip.h names, and leave nothing behind. */
#include "planted.h"

#include <stdbool.h>

/* The linker sends the library's allocations here. They fail once, when the count reaches 0. */
static int allocations_left = -1;
void *real_malloc(size_t size) __asm__("__real_malloc");
void *failing_malloc(size_t size) __asm__("__wrap_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *failing_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *real_aligned_alloc(size_t alignment, size_t size) __asm__("__real_aligned_alloc");
void *failing_aligned_alloc(size_t alignment, size_t size) __asm__("__wrap_aligned_alloc");

static bool must_fail(void)
{
    return allocations_left >= 0 && allocations_left-- == 0;
}

void *failing_malloc(size_t size)
{
    return must_fail() ? NULL : real_malloc(size);
}

void *failing_calloc(size_t count, size_t size)
{
    return must_fail() ? NULL : real_calloc(count, size);
}

void *failing_aligned_alloc(size_t alignment, size_t size)
{
    return must_fail() ? NULL : real_aligned_alloc(alignment, size);
}

/* A refusal must also clear the handle, which starts out stale. */
#define assert_refused(status, type, function, ...)                                                          \
    do {                                                                                                     \
        void *stale = &allocations_left;                                                                     \
        unclip_##type *made = stale;                                                                         \
        assert_int_equal(function(&made, __VA_ARGS__), UNCLIP_ERR_##status);                                 \
        assert_null(made);                                                                                   \
    } while (0)
#define assert_no_measurement(status, kind, ...)                                                             \
    assert_refused(status, measurement, unclip_measurement_##kind, __VA_ARGS__)
#define assert_no_dictionary(status, function, ...) assert_refused(status, dictionary, function, __VA_ARGS__)

static const float sound[] = {0.5F, -0.25F, 0.125F, 1};
static const float edges[] = {-1, 0, 1};
static const uint8_t known[] = {1, 1, 1, 1};

static void check_every_measurement(unclip_status status, const float *y, size_t count, uint32_t frame)
{
    void *stale = &allocations_left;
    unclip_measurement *made[] = {stale, stale, stale, stale, stale, stale, stale, stale};
    const unclip_status results[COUNT(made)] = {
        unclip_measurement_identity(&made[0], y, count, frame),
        unclip_measurement_mask(&made[1], y, count, frame, known),
        unclip_measurement_linear(&made[2], y, count, frame, sound, 2),
        unclip_measurement_clipped(&made[3], y, count, frame, -1, 1),
        unclip_measurement_uniform(&made[4], y, count, frame, 1),
        unclip_measurement_quantized(&made[5], y, count, frame, edges, COUNT(edges)),
        unclip_measurement_sign(&made[6], y, count, frame),
        unclip_measurement_boxes(&made[7], y, y, count, frame),
    };
    for (size_t n = 0; n < COUNT(made); n++) {
        assert_int_equal(results[n], status);
        assert_int_equal(made[n] != NULL, status == UNCLIP_OK);
        unclip_measurement_free(made[n]);
    }
}

TEST(every_measurement_checks_its_sizes_and_samples)
{
    check_every_measurement(UNCLIP_OK, sound, 2, 2);
    check_every_measurement(UNCLIP_ERR_ARGUMENT, NULL, 2, 2);
    check_every_measurement(UNCLIP_ERR_SIZE, sound, 0, 2);
    check_every_measurement(UNCLIP_ERR_SIZE, sound, SIZE_MAX / 2, 2);
    check_every_measurement(UNCLIP_ERR_SIZE, sound, 2, 0);
    check_every_measurement(UNCLIP_ERR_SIZE, sound, 2, UNCLIP_MAX_FRAME + 1);
    const float bad[] = {NAN, INFINITY, -INFINITY, 2e6F, -2e6F};
    for (size_t n = 0; n < COUNT(bad); n++) {
        check_every_measurement(UNCLIP_ERR_RANGE, (const float[]){0, 0, 0, bad[n]}, 2, 2);
    }
    assert_int_equal(unclip_measurement_identity(NULL, sound, 2, 2), UNCLIP_ERR_ARGUMENT);
}

TEST(each_measurement_checks_its_own_rule)
{
    assert_no_measurement(ARGUMENT, mask, sound, 2, 2, NULL);
    assert_no_measurement(RANGE, clipped, sound, 2, 2, 1, 1);
    assert_no_measurement(RANGE, clipped, sound, 2, 2, 1, -1);
    assert_no_measurement(RANGE, clipped, sound, 2, 2, NAN, 1);
    assert_no_measurement(RANGE, clipped, sound, 2, 2, -1, NAN);
    const float steps[] = {0, -1, NAN, INFINITY};
    for (size_t n = 0; n < COUNT(steps); n++) {
        assert_no_measurement(RANGE, uniform, sound, 2, 2, steps[n]);
    }
    assert_no_measurement(ARGUMENT, quantized, sound, 2, 2, NULL, 2);
    assert_no_measurement(RANGE, quantized, sound, 2, 2, sound, 3);
    assert_no_measurement(RANGE, quantized, sound, 2, 2, (const float[]){0, 0}, 2);
    assert_no_measurement(RANGE, quantized, sound, 2, 2, (const float[]){NAN}, 1);
    assert_no_measurement(ARGUMENT, boxes, sound, NULL, 2, 2);
    assert_no_measurement(RANGE, boxes, sound, sound + 1, 1, 1);
    assert_no_measurement(ARGUMENT, linear, sound, 1, 2, NULL, 2);
    assert_no_measurement(SIZE, linear, sound, 1, 2, sound, 0);
    assert_no_measurement(SIZE, linear, sound, 1, 1, sound, 2);
    assert_no_measurement(RANGE, linear, sound, 1, 2, (const float[]){1, NAN}, 1);
    assert_no_measurement(SINGULAR, linear, sound, 1, 2, (const float[]){0, 0}, 1);
    assert_no_measurement(SINGULAR, linear, sound, 1, 2, (const float[]){0.1F, 0.7F, 0.3F, 2.1F}, 2);
}

TEST(projection_cost_and_gradient_need_all_their_arguments)
{
    unclip_measurement *made = NULL;
    float values[2];
    double cost = 0;
    assert_ok(unclip_measurement_identity(&made, sound, 1, 2));
    for (int missing = 0; missing < 3; missing++) {
        const unclip_measurement *measurement = missing == 0 ? NULL : made;
        const float *x = missing == 1 ? NULL : sound;
        float *out = missing == 2 ? NULL : values;
        assert_int_equal(unclip_measurement_project(measurement, x, out), UNCLIP_ERR_ARGUMENT);
        assert_int_equal(unclip_measurement_gradient(measurement, x, out), UNCLIP_ERR_ARGUMENT);
        assert_int_equal(unclip_measurement_cost(measurement, x, out ? &cost : NULL), UNCLIP_ERR_ARGUMENT);
    }
    unclip_measurement_free(made);
}

TEST(dictionaries_check_their_sizes_and_values)
{
    const uint32_t sizes[][3] = {{0, 2, 1},
                                 {2, 0, 1},
                                 {2, 2, 0},
                                 {2, 2, 3},
                                 {UNCLIP_MAX_FRAME + 1, 2, 1},
                                 {2, UNCLIP_MAX_ATOMS + 1, 1},
                                 {UNCLIP_MAX_FRAME, UNCLIP_MAX_ATOMS, 1},
                                 {65536, 65536, 1}};
    for (size_t n = 0; n < COUNT(sizes); n++) {
        assert_no_dictionary(SIZE, unclip_dictionary_dct, sizes[n][0], sizes[n][1], sizes[n][2]);
        assert_no_dictionary(SIZE, unclip_dictionary_from_atoms, sound, sizes[n][0], sizes[n][1], sizes[n][2],
                             0);
    }
    assert_no_dictionary(ARGUMENT, unclip_dictionary_from_atoms, NULL, 2, 2, 1, 0);
    assert_no_dictionary(RATE, unclip_dictionary_from_atoms, sound, 2, 2, 1, UNCLIP_MIN_RATE - 1);
    const float values[] = {NAN, INFINITY, 1001, 0, 1e-4F};
    for (size_t n = 0; n < COUNT(values); n++) {
        assert_no_dictionary(RANGE, unclip_dictionary_from_atoms, values + n, 1, 1, 1, 0);
    }
    float atom = 0;
    assert_int_equal(unclip_dictionary_atoms(unclip_dictionary_preset("live"), &atom), UNCLIP_ERR_NOT_DENSE);
    assert_true(isnan(unclip_dictionary_fact(unclip_dictionary_preset("live"), UNCLIP_DENSE_ATOMS)));
}

/* Both calls must refuse, and leave the caller's codes alone. */
static void check_coding(unclip_status status, const unclip_dictionary *dictionary,
                         const unclip_measurement *measurement, const unclip_coding *coding, float last_code)
{
    const unclip_learning learning = UNCLIP_LEARNING(1);
    float codes[CODES] = {[CODES - 1] = last_code};
    void *stale = codes;
    unclip_dictionary *learned = stale;
    assert_int_equal(unclip_code(dictionary, measurement, coding, codes, NULL), status);
    assert_int_equal(unclip_learn(&learned, dictionary, measurement, coding, &learning, codes, NULL), status);
    assert_null(learned);
    assert_near(l1_norm(codes, CODES - 1), 0, 0);
}

#define assert_bad_field(status, field, value)                                                               \
    do {                                                                                                     \
        unclip_coding bad = good;                                                                            \
        bad.field = (value);                                                                                 \
        check_coding(UNCLIP_ERR_##status, problem.dictionary, problem.measurement, &bad, 0);                 \
    } while (0)

TEST(coding_and_learning_check_the_coding)
{
    planted problem = plant(CLIPPED, FRAMES, 1);
    const unclip_coding good = UNCLIP_CODING(UNCLIP_CODING_L1, 5);
    check_coding(UNCLIP_ERR_ARGUMENT, NULL, problem.measurement, &good, 0);
    check_coding(UNCLIP_ERR_ARGUMENT, problem.dictionary, NULL, &good, 0);
    check_coding(UNCLIP_ERR_ARGUMENT, problem.dictionary, problem.measurement, NULL, 0);
    check_coding(UNCLIP_ERR_NOT_DENSE, unclip_dictionary_preset("studio"), problem.measurement, &good, 0);
    check_coding(UNCLIP_ERR_SIZE, unclip_dictionary_preset("dct"), problem.measurement, &good, 0);

    assert_bad_field(ARGUMENT, size, 0);
    assert_bad_field(ARGUMENT, method, (unclip_coding_method)99);
    assert_bad_field(SIZE, sparsity, ATOMS + 1);
    assert_bad_field(RANGE, lambda, -1);
    assert_bad_field(RANGE, lambda, NAN);
    assert_bad_field(RANGE, lambda, INFINITY);
    assert_bad_field(RANGE, target_cost, -1);
    assert_bad_field(RANGE, target_cost, NAN);
    assert_bad_field(RANGE, stage_tolerance, NAN);
    assert_bad_field(RANGE, stage_iterations, 0);

    unclip_coding resumed = good;
    resumed.resume = true;
    check_coding(UNCLIP_ERR_RANGE, problem.dictionary, problem.measurement, &resumed, NAN);
    assert_int_equal(unclip_code(problem.dictionary, problem.measurement, &resumed, NULL, problem.y),
                     UNCLIP_ERR_ARGUMENT);
    planted_free(&problem);
}

TEST(algorithm_2_refuses_signs_as_their_first_lambda_is_0)
{
    planted problem = plant(SIGN, FRAMES, 1);
    const unclip_coding adaptive = UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 5);
    check_coding(UNCLIP_ERR_ARGUMENT, problem.dictionary, problem.measurement, &adaptive, 0);
    planted_free(&problem);
}

TEST(learning_checks_its_own_arguments)
{
    planted problem = plant(CLIPPED, FRAMES, 1);
    const unclip_dictionary *start = problem.dictionary;
    const unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_L1, 5);
    const unclip_coding adaptive = UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 5);
    unclip_learning learning = UNCLIP_LEARNING(1);
    assert_int_equal(unclip_learn(NULL, start, problem.measurement, &coding, &learning, NULL, NULL),
                     UNCLIP_ERR_ARGUMENT);
    assert_no_dictionary(ARGUMENT, unclip_learn, start, problem.measurement, &coding, NULL, NULL, NULL);
    assert_no_dictionary(ARGUMENT, unclip_learn, start, problem.measurement, &adaptive, &learning, NULL,
                         NULL);
    learning.rate_hz = UNCLIP_MAX_RATE + 1;
    assert_no_dictionary(RATE, unclip_learn, start, problem.measurement, &coding, &learning, NULL, NULL);
    learning.size = 0;
    assert_no_dictionary(ARGUMENT, unclip_learn, start, problem.measurement, &coding, &learning, NULL, NULL);
    planted_free(&problem);
}

static unclip_status use_everything(const planted *problem)
{
    const unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 2);
    const unclip_learning learning = UNCLIP_LEARNING(2);
    unclip_measurement *measurement = NULL;
    unclip_dictionary *start = NULL;
    unclip_dictionary *learned = NULL;
    float codes[CODES];
    unclip_status status =
        unclip_measurement_linear(&measurement, problem->y, FRAMES, FRAME, problem->matrix, ROWS);
    status = status ? status : unclip_dictionary_dct(&start, FRAME, ATOMS, SPARSITY);
    status = status ? status : unclip_code(start, measurement, &coding, codes, NULL);
    status = status ? status : unclip_learn(&learned, start, measurement, &coding, &learning, codes, NULL);
    assert_int_equal(learned != NULL, status == UNCLIP_OK);
    unclip_dictionary_free(learned);
    unclip_dictionary_free(start);
    unclip_measurement_free(measurement);
    return status;
}

TEST(any_allocation_may_fail)
{
    planted problem = plant(LINEAR, FRAMES, 1);
    int granted = 0;
    for (bool failed = true; failed; granted++) {
        allocations_left = granted;
        const unclip_status status = use_everything(&problem);
        failed = allocations_left < 0;
        allocations_left = -1;
        assert_int_equal(status, failed ? UNCLIP_ERR_NOMEM : UNCLIP_OK);
    }
    assert_true(granted > 4);
    planted_free(&problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_measurement_checks_its_sizes_and_samples),
        cmocka_unit_test(each_measurement_checks_its_own_rule),
        cmocka_unit_test(projection_cost_and_gradient_need_all_their_arguments),
        cmocka_unit_test(dictionaries_check_their_sizes_and_values),
        cmocka_unit_test(coding_and_learning_check_the_coding),
        cmocka_unit_test(algorithm_2_refuses_signs_as_their_first_lambda_is_0),
        cmocka_unit_test(learning_checks_its_own_arguments),
        cmocka_unit_test(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
