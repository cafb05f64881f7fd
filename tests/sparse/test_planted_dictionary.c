/* The paper's Algorithm 3, from a blurred copy of the dictionary that made the signals. */
#include "planted.h"

#include "signals.h"

#define LESSONS ((size_t)500)
#define LAMBDA 0.1

typedef struct {
    float atoms[ATOMS * FRAME];
    float codes[LESSONS * ATOMS], signals[LESSONS * FRAME];
    unclip_learning_report last;
    uint32_t stop_at;
} lesson;

static unclip_dictionary *blurred(const planted *problem, float *atoms)
{
    uint32_t seed = 1000;
    fill_randomly(atoms, ATOMS * FRAME, &seed);
    normalise_atoms(atoms);
    for (size_t n = 0; n < ATOMS * FRAME; n++) {
        atoms[n] = problem->atoms[n] + 0.7F * atoms[n];
    }
    normalise_atoms(atoms);
    unclip_dictionary *dictionary = NULL;
    assert_ok(unclip_dictionary_from_atoms(&dictionary, atoms, FRAME, ATOMS, SPARSITY, 0));
    return dictionary;
}

/* The mean cosine between the planted atoms and their estimates. */
static double likeness(const planted *problem, const float *atoms)
{
    double sum = 0;
    for (size_t at = 0; at < ATOMS * FRAME; at += FRAME) {
        sum += dot(problem->atoms + at, atoms + at, FRAME) / sqrt(dot(atoms + at, atoms + at, FRAME));
    }
    return sum / ATOMS;
}

static unclip_coding l1_coding(void)
{
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_L1, 10);
    coding.lambda = LAMBDA;
    return coding;
}

static int record(void *context, const unclip_learning_report *report)
{
    lesson *result = context;
    assert_int_equal(report->round, result->last.round + 1);
    assert_at_most(report->cost, report->coded_cost);
    result->last = *report;
    return report->round == result->stop_at;
}

static int record_l1(void *context, const unclip_learning_report *report)
{
    const unclip_learning_report *last = &((const lesson *)context)->last;
    if (last->round > 0) {
        assert_at_most(report->coded_cost + LAMBDA * report->penalty, last->cost + LAMBDA * last->penalty);
    }
    return record(context, report);
}

/* Each round must lower the objective, and the last report must describe the result. Call test_free() on it.
 */
static lesson *learn(const planted *problem, unclip_coding coding, unclip_learning learning, uint32_t stop_at)
{
    lesson *result = test_calloc(1, sizeof *result);
    result->stop_at = stop_at;
    learning.observe = coding.method == UNCLIP_CODING_L1 ? record_l1 : record;
    learning.context = result;
    learning.updates = 5;
    unclip_dictionary *start = blurred(problem, result->atoms);
    unclip_dictionary *learned = NULL;
    assert_true(likeness(problem, result->atoms) < 0.85);
    assert_ok(unclip_learn(&learned, start, problem->measurement, &coding, &learning, result->codes,
                           result->signals));
    assert_ok(unclip_dictionary_atoms(learned, result->atoms));
    unclip_dictionary_free(start);
    unclip_dictionary_free(learned);

    double costs[LESSONS];
    double cost = 0;
    assert_ok(unclip_measurement_cost(problem->measurement, result->signals, costs));
    for (size_t index = 0; index < problem->frames; index++) {
        float signal[FRAME];
        synthesise(signal, result->atoms, result->codes + index * ATOMS);
        assert_near(distance(signal, result->signals + index * FRAME, FRAME), 0, 1e-4);
        cost += costs[index];
    }
    assert_near(result->last.cost, cost, 1e-5 * cost);
    for (size_t at = 0; at < ATOMS * FRAME; at += FRAME) {
        assert_at_most(dot(result->atoms + at, result->atoms + at, FRAME), 1 + 1e-6);
    }
    return result;
}

TEST(the_planted_atoms_are_recovered_from_damaged_signals)
{
    const measurement_kind kinds[] = {IDENTITY, MASK, CLIPPED, UNIFORM, QUANTIZED, BOXES};
    for (uint32_t number = 0; number < COUNT(kinds); number++) {
        planted problem = plant(kinds[number], LESSONS, number);
        lesson *result = learn(&problem, l1_coding(), (unclip_learning)UNCLIP_LEARNING(20), 0);
        assert_at_most(0.97, likeness(&problem, result->atoms));
        test_free(result);
        planted_free(&problem);
    }
}

TEST(learning_from_clipped_signals_restores_them_better_than_coding_alone)
{
    planted problem = plant(CLIPPED, LESSONS, 1);
    const unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 10);
    lesson *result = learn(&problem, coding, (unclip_learning)UNCLIP_LEARNING(20), 0);
    const double learned = sdr_db(problem.clean, result->signals, LESSONS * FRAME);
    unclip_dictionary *start = blurred(&problem, result->atoms);
    const unclip_coding as_long = UNCLIP_CODING(UNCLIP_CODING_SPARSE, 200);
    assert_ok(unclip_code(start, problem.measurement, &as_long, NULL, result->signals));
    assert_at_most(sdr_db(problem.clean, result->signals, LESSONS * FRAME) + 3, learned);
    unclip_dictionary_free(start);
    test_free(result);
    planted_free(&problem);
}

static void check_rounds(const planted *problem, uint32_t *seed __attribute__((unused)))
{
    lesson *result = learn(problem, l1_coding(), (unclip_learning)UNCLIP_LEARNING(5), 0);
    assert_int_equal(result->last.round, 5);
    test_free(result);
}

TEST(no_step_raises_the_objective)
{
    for_each_problem(check_rounds);
}

static void run_backward(void *context, unclip_task task, void *job, size_t count)
{
    (void)context;
    while (count-- > 0) {
        task(job, count);
    }
}

TEST(neither_the_order_of_tasks_nor_stopping_early_changes_a_rounds_result)
{
    planted problem = plant(CLIPPED, LESSONS, 1);
    unclip_learning backward = UNCLIP_LEARNING(50);
    backward.spread = run_backward;
    lesson *plain = learn(&problem, l1_coding(), (unclip_learning)UNCLIP_LEARNING(3), 0);
    lesson *stopped = learn(&problem, l1_coding(), backward, 3);
    assert_memory_equal(plain->atoms, stopped->atoms, sizeof plain->atoms);
    assert_memory_equal(plain->codes, stopped->codes, sizeof plain->codes);
    test_free(plain);
    test_free(stopped);
    planted_free(&problem);
}

TEST(silence_teaches_nothing)
{
    planted problem = plant(IDENTITY, FRAMES, 1);
    const float silence[SAMPLES] = {0};
    unclip_measurement_free(problem.measurement);
    assert_ok(unclip_measurement_identity(&problem.measurement, silence, FRAMES, FRAME));
    lesson *result = learn(&problem, l1_coding(), (unclip_learning)UNCLIP_LEARNING(2), 0);
    float start[ATOMS * FRAME];
    unclip_dictionary_free(blurred(&problem, start));
    assert_near(distance(result->atoms, start, ATOMS * FRAME), 0, 1e-5);
    test_free(result);
    planted_free(&problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_planted_atoms_are_recovered_from_damaged_signals),
        cmocka_unit_test(learning_from_clipped_signals_restores_them_better_than_coding_alone),
        cmocka_unit_test(no_step_raises_the_objective),
        cmocka_unit_test(neither_the_order_of_tasks_nor_stopping_early_changes_a_rounds_result),
        cmocka_unit_test(silence_teaches_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
