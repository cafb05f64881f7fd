#include "audio/budget.h"

#include "testing.h"

#include <math.h>

#define HOP_SECONDS (256.0 / 48000)

/* Half of a hop's cost is fixed. */
static double true_cost(double effort)
{
    return 1e-3 + 1e-3 * effort;
}

TEST(the_cost_of_a_short_schedule_includes_its_fixed_part)
{
    hop_cost cost = {0};
    for (int hop = 0; hop < 100; hop++) {
        hop_cost_learn(&cost, 1, true_cost(1));
    }
    /* In proportion, three quarters of the time would seem to hold three quarters of the iterations. */
    assert_true(fabs(hop_cost_effort(&cost, 1.5e-3) - 0.5) < 0.01);
    assert_true(hop_cost_effort(&cost, 0.9e-3) < 0);
}

TEST(a_cost_with_no_fixed_part_is_learned_too)
{
    hop_cost cost = {0};
    for (int hop = 0; hop < 5000; hop++) {
        const double effort = hop % 2 ? 1 : 0.25;
        hop_cost_learn(&cost, effort, 2e-3 * effort);
    }
    assert_true(fabs(hop_cost_effort(&cost, 1e-3) - 0.5) < 0.02);
}

/* Returns the cores used in the worst second, and the share of its work that each worker did in the end. */
static double simulate(int workers, double *share)
{
    budget shared = {.cores = 1.5};
    double used = 0;
    double worst = 0;
    for (int hop = 1; hop <= 5 * 188; hop++) {
        const double now = 100 + hop * HOP_SECONDS;
        for (int w = 0; w < workers; w++) {
            *share = budget_share(&shared, now);
            const double seconds = *share > 0 ? true_cost(*share) : 0;
            budget_spend(&shared, seconds, now);
            used += seconds;
        }
        worst = fmax(worst, used);
        used = hop % 188 ? used : 0;
    }
    return worst;
}

TEST(workers_within_the_budget_do_all_their_work_and_those_over_it_a_part)
{
    double share = 0;
    assert_true(simulate(3, &share) < 1.2 && share == 1);
    assert_true(simulate(5, &share) < 1.7 && share > 0.5 && share < 0.7);
    assert_true(simulate(20, &share) < 1.7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_cost_of_a_short_schedule_includes_its_fixed_part),
        cmocka_unit_test(a_cost_with_no_fixed_part_is_learned_too),
        cmocka_unit_test(workers_within_the_budget_do_all_their_work_and_those_over_it_a_part),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
