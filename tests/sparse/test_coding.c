/* The paper's Algorithms 1 and 2, and its Propositions 4 and 5. */
#include "planted.h"

#include "signals.h"

#include <stdbool.h>
#include <string.h>

#define LAMBDA 0.05

typedef struct {
    float codes[CODES], signals[SAMPLES];
    double costs[FRAMES];
    unclip_coding_report last[FRAMES], last_stage[FRAMES];
    double first_lambda[FRAMES];
    size_t stages;
    /* Optional: sees each report before it is stored. */
    void (*check)(const unclip_coding_report *last, const unclip_coding_report *last_stage,
                  const unclip_coding_report *report);
} outcome;

static void record(void *context, const unclip_coding_report *report)
{
    outcome *result = context;
    const size_t index = report->index;
    assert_in_range(index, 0, FRAMES - 1);
    assert_int_equal(report->iteration, result->last[index].iteration + 1);
    if (report->iteration == 1) {
        result->first_lambda[index] = report->lambda;
    } else if (result->check) {
        result->check(&result->last[index], &result->last_stage[index], report);
    }
    result->last[index] = *report;
    if (report->ends_stage) {
        result->last_stage[index] = *report;
        result->stages++;
    }
}

/* Also checks that the signals and the last reports are those of the codes. */
static void solve(outcome *result, const planted *problem, unclip_coding coding)
{
    coding.observe = record;
    coding.context = result;
    memset(result->last, 0, sizeof result->last);
    assert_ok(
        unclip_code(problem->dictionary, problem->measurement, &coding, result->codes, result->signals));
    assert_ok(unclip_measurement_cost(problem->measurement, result->signals, result->costs));
    for (size_t index = 0; index < FRAMES; index++) {
        const float *code = result->codes + index * ATOMS;
        const double penalty = l1_norm(code, ATOMS);
        float signal[FRAME];
        synthesise(signal, problem->atoms, code);
        assert_near(distance(signal, result->signals + index * FRAME, FRAME), 0, 1e-6 * penalty);
        assert_near(result->last[index].cost, result->costs[index], 1e-6 * result->costs[index]);
        assert_near(result->last[index].penalty, penalty, 1e-6 * penalty);
        assert_true(result->last[index].ends_stage);
    }
}

static unclip_coding fixed_lambda(uint32_t iterations, bool accelerated)
{
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_L1, iterations);
    coding.lambda = LAMBDA;
    coding.accelerated = accelerated;
    return coding;
}

static double objective(const unclip_coding_report *report)
{
    return report->cost + report->lambda * report->penalty;
}

static double total_objective(const outcome *result)
{
    double sum = 0;
    for (size_t index = 0; index < FRAMES; index++) {
        sum += objective(&result->last[index]);
    }
    return sum;
}

/* Minus the cost's gradient in the codes: D^T (P(x) - x). */
static void find_descent(float *descent, const planted *problem, const float *signals)
{
    float gradient[SAMPLES];
    assert_ok(unclip_measurement_gradient(problem->measurement, signals, gradient));
    for (size_t n = 0; n < SAMPLES; n++) {
        gradient[n] = -gradient[n];
    }
    for (size_t index = 0; index < FRAMES; index++) {
        correlate(descent + index * ATOMS, problem->atoms, gradient + index * FRAME);
    }
}

static void objective_did_not_rise(const unclip_coding_report *last, const unclip_coding_report *last_stage,
                                   const unclip_coding_report *report)
{
    (void)last_stage;
    assert_at_most(objective(report), objective(last) * (1 + 1e-5) + 1e-10);
}

static void check_descent(const planted *problem, uint32_t *seed)
{
    const unclip_coding codings[] = {fixed_lambda(80, false), UNCLIP_CODING(UNCLIP_CODING_SPARSE, 80),
                                     UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 80)};
    /* With one bit, Algorithm 2 has no first lambda. */
    for (size_t n = 0; n < 2 * (COUNT(codings) - (problem->kind == SIGN)); n++) {
        outcome result = {.check = objective_did_not_rise};
        unclip_coding coding = codings[n / 2];
        coding.resume = n % 2 == 1;
        fill_randomly(result.codes, CODES, seed);
        solve(&result, problem, coding);
    }
}

TEST(without_momentum_the_objective_never_rises)
{
    for_each_problem(check_descent);
}

static void check_optimal(const planted *problem, uint32_t *seed __attribute__((unused)))
{
    outcome result = {0};
    float descent[CODES];
    solve(&result, problem, fixed_lambda(600, true));
    find_descent(descent, problem, result.signals);
    for (size_t n = 0; n < CODES; n++) {
        const bool used = result.codes[n] != 0;
        assert_near(descent[n], used ? copysign(LAMBDA, result.codes[n]) : 0, LAMBDA * (used ? 0.05 : 1.05));
    }
}

/* The paper's threshold of lambda, or lambda / 2, would give the minimum for another lambda. */
TEST(algorithm_1_reaches_the_minimum_of_cost_plus_lambda_times_l1)
{
    for_each_problem(check_optimal);
}

TEST(the_soft_threshold_is_step_times_lambda)
{
    /* D = 2 I, so the step is 1/4 and the first iteration shrinks y / 2 by lambda / 4. */
    const float atoms[] = {2, 0, 0, 0, 2, 0, 0, 0, 2};
    const float y[] = {3, -1, 0.25F};
    const double expected[] = {1.25, -0.25, 0};
    unclip_dictionary *dictionary = NULL;
    unclip_measurement *measurement = NULL;
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_L1, 1);
    coding.lambda = 1;
    float codes[3];
    assert_ok(unclip_dictionary_from_atoms(&dictionary, atoms, 3, 3, 1, 0));
    assert_ok(unclip_measurement_identity(&measurement, y, 1, 3));
    assert_ok(unclip_code(dictionary, measurement, &coding, codes, NULL));
    for (size_t n = 0; n < 3; n++) {
        assert_near(codes[n], expected[n], 1e-6);
    }
    unclip_measurement_free(measurement);
    unclip_dictionary_free(dictionary);
}

static void check_acceleration(const planted *problem, uint32_t *seed __attribute__((unused)))
{
    outcome plain = {0};
    outcome fast = {0};
    solve(&plain, problem, fixed_lambda(60, false));
    solve(&fast, problem, fixed_lambda(30, true));
    assert_true(total_objective(&fast) < total_objective(&plain));
}

TEST(fista_gets_further_in_half_the_iterations)
{
    for_each_problem(check_acceleration);
}

static void check_sparsity(const planted *problem, uint32_t *seed __attribute__((unused)))
{
    for (uint32_t asked = 0; asked <= 10; asked += 5) {
        outcome result = {0};
        unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 10);
        coding.sparsity = asked;
        coding.accelerated = asked == 5;
        solve(&result, problem, coding);
        for (size_t index = 0; index < FRAMES; index++) {
            size_t used = 0;
            for (size_t atom = 0; atom < ATOMS; atom++) {
                used += result.codes[index * ATOMS + atom] != 0;
            }
            assert_int_equal(used, asked ? asked : SPARSITY);
        }
    }
}

TEST(hard_thresholding_keeps_k_codes)
{
    for_each_problem(check_sparsity);
}

static void stage_followed_proposition_5(const unclip_coding_report *last,
                                         const unclip_coding_report *last_stage,
                                         const unclip_coding_report *report)
{
    assert_near(report->lambda, last->ends_stage ? last->lambda / 2 : last->lambda, 0);
    if (report->ends_stage && last_stage->iteration > 0) {
        assert_true(last_stage->cost > 1e-3);
        assert_at_most(report->cost, last_stage->cost);
        assert_at_most(last_stage->penalty, report->penalty);
    }
}

static void check_stages(const planted *problem, uint32_t *seed __attribute__((unused)))
{
    if (problem->kind == SIGN) {
        return;
    }
    /* The proposition is about exact minima. */
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 100000);
    coding.accelerated = true;
    coding.stage_tolerance = 1e-5;
    coding.stage_iterations = 300;
    outcome result = {.check = stage_followed_proposition_5};
    solve(&result, problem, coding);
    assert_true(result.stages > 4 * FRAMES);

    const float silence[SAMPLES] = {0};
    float descent[CODES];
    find_descent(descent, problem, silence);
    for (size_t index = 0; index < FRAMES; index++) {
        float largest = 0;
        for (size_t atom = 0; atom < ATOMS; atom++) {
            largest = fmaxf(largest, fabsf(descent[index * ATOMS + atom]));
        }
        assert_near(result.first_lambda[index], largest, 1e-5);
        assert_at_most(result.costs[index], 1e-3);
    }
}

TEST(algorithm_2_halves_lambda_and_trades_penalty_for_cost_until_it_is_consistent)
{
    for_each_problem(check_stages);
}

TEST(algorithm_2_counts_its_iterations_over_all_stages)
{
    planted problem = plant(CLIPPED, FRAMES, 1);
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 23);
    coding.stage_iterations = 5;
    coding.target_cost = 0;
    outcome result = {0};
    solve(&result, &problem, coding);
    for (size_t index = 0; index < FRAMES; index++) {
        assert_int_equal(result.last[index].iteration, 23);
        assert_at_most(result.last[index].lambda, result.first_lambda[index] / 16);
    }
    planted_free(&problem);
}

static void target_was_not_yet_met(const unclip_coding_report *last, const unclip_coding_report *last_stage,
                                   const unclip_coding_report *report)
{
    (void)last_stage, (void)report;
    assert_true(last->cost > 0.05);
}

TEST(a_frame_stops_as_soon_as_it_meets_the_target_cost)
{
    planted problem = plant(IDENTITY, FRAMES, 1);
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_L1, 1000);
    coding.target_cost = 0.05;
    outcome result = {.check = target_was_not_yet_met};
    solve(&result, &problem, coding);
    for (size_t index = 0; index < FRAMES; index++) {
        assert_at_most(result.costs[index], coding.target_cost);
        assert_in_range(result.last[index].iteration, 2, 100);
    }
    planted_free(&problem);
}

TEST(with_one_bit_zero_is_a_fixed_point_so_coding_starts_from_the_correlations)
{
    planted problem = plant(SIGN, FRAMES, 1);
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 50);
    outcome result = {0};
    coding.resume = true;
    solve(&result, &problem, coding);
    assert_near(l1_norm(result.codes, CODES), 0, 0);

    coding.resume = false;
    solve(&result, &problem, coding);
    double cosines = 0;
    for (size_t at = 0; at < SAMPLES; at += FRAME) {
        const float *clean = problem.clean + at;
        const float *signal = result.signals + at;
        cosines += dot(clean, signal, FRAME) / sqrt(dot(clean, clean, FRAME) * dot(signal, signal, FRAME));
    }
    assert_true(cosines / FRAMES > 0.75);

    coding.iterations = 0;
    assert_ok(unclip_code(problem.dictionary, problem.measurement, &coding, result.codes, NULL));
    for (size_t index = 0; index < FRAMES; index++) {
        float expected[ATOMS];
        correlate(expected, problem.atoms, problem.y + index * FRAME);
        assert_near(distance(result.codes + index * ATOMS, expected, ATOMS), 0, 1e-5);
    }
    planted_free(&problem);
}

static void check_resuming(const planted *problem, uint32_t *seed __attribute__((unused)))
{
    outcome whole = {0};
    outcome parts = {0};
    unclip_coding coding = fixed_lambda(10, false);
    solve(&whole, problem, fixed_lambda(20, false));
    solve(&parts, problem, coding);
    coding.resume = true;
    solve(&parts, problem, coding);
    assert_near(distance(parts.codes, whole.codes, CODES), 0, 0);
}

TEST(resuming_continues_where_coding_stopped)
{
    for_each_problem(check_resuming);
}

TEST(a_frames_result_does_not_depend_on_the_others_or_on_being_observed)
{
    planted problem = plant(CLIPPED, FRAMES, 1);
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 400);
    coding.accelerated = true;
    outcome together = {0};
    solve(&together, &problem, coding);
    for (size_t index = 0; index < FRAMES; index++) {
        unclip_measurement *alone = NULL;
        float signal[FRAME];
        assert_ok(unclip_measurement_clipped(&alone, problem.y + index * FRAME, 1, FRAME, LOWER, UPPER));
        assert_ok(unclip_code(problem.dictionary, alone, &coding, NULL, signal));
        assert_memory_equal(signal, together.signals + index * FRAME, sizeof signal);
        unclip_measurement_free(alone);
    }
    planted_free(&problem);
}

TEST(consistent_coding_restores_clipped_peaks)
{
    planted problem = plant(CLIPPED, FRAMES, 1);
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_ADAPTIVE, 2000);
    coding.accelerated = true;
    outcome result = {0};
    solve(&result, &problem, coding);
    assert_at_most(sdr_db(problem.clean, problem.y, SAMPLES) + 3,
                   sdr_db(problem.clean, result.signals, SAMPLES));
    planted_free(&problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_momentum_the_objective_never_rises),
        cmocka_unit_test(algorithm_1_reaches_the_minimum_of_cost_plus_lambda_times_l1),
        cmocka_unit_test(the_soft_threshold_is_step_times_lambda),
        cmocka_unit_test(fista_gets_further_in_half_the_iterations),
        cmocka_unit_test(hard_thresholding_keeps_k_codes),
        cmocka_unit_test(algorithm_2_halves_lambda_and_trades_penalty_for_cost_until_it_is_consistent),
        cmocka_unit_test(algorithm_2_counts_its_iterations_over_all_stages),
        cmocka_unit_test(a_frame_stops_as_soon_as_it_meets_the_target_cost),
        cmocka_unit_test(with_one_bit_zero_is_a_fixed_point_so_coding_starts_from_the_correlations),
        cmocka_unit_test(resuming_continues_where_coding_stopped),
        cmocka_unit_test(a_frames_result_does_not_depend_on_the_others_or_on_being_observed),
        cmocka_unit_test(consistent_coding_restores_clipped_peaks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
