/* The projection theorem, the paper's Propositions 1 to 3, and its closed forms. */
#include "planted.h"

#include <string.h>

#define ROUNDING 1e-5

typedef struct {
    float x[SAMPLES], projection[SAMPLES], gradient[SAMPLES];
    double costs[FRAMES];
} probe;

static void evaluate(probe *at, const planted *problem)
{
    assert_ok(unclip_measurement_project(problem->measurement, at->x, at->projection));
    assert_ok(unclip_measurement_gradient(problem->measurement, at->x, at->gradient));
    assert_ok(unclip_measurement_cost(problem->measurement, at->x, at->costs));
}

static probe probe_at(const float *x, const planted *problem)
{
    probe at;
    memcpy(at.x, x, sizeof at.x);
    evaluate(&at, problem);
    return at;
}

static probe random_probe(const planted *problem, uint32_t *seed)
{
    probe at;
    fill_randomly(at.x, SAMPLES, seed);
    evaluate(&at, problem);
    return at;
}

static probe probe_between(const probe *from, const probe *to, float share, const planted *problem)
{
    probe at;
    for (size_t n = 0; n < SAMPLES; n++) {
        at.x[n] = from->x[n] + share * (to->x[n] - from->x[n]);
    }
    evaluate(&at, problem);
    return at;
}

static void check_idempotent(const planted *problem, uint32_t *seed)
{
    const probe once = random_probe(problem, seed);
    const probe twice = probe_at(once.projection, problem);
    assert_true(distance(once.x, once.projection, SAMPLES) > 1);
    for (size_t n = 0; n < SAMPLES; n++) {
        assert_near(twice.projection[n], once.projection[n], problem->kind == LINEAR ? ROUNDING : 0);
    }
}

TEST(projections_are_idempotent)
{
    for_each_problem(check_idempotent);
}

static void check_non_expansive(const planted *problem, uint32_t *seed)
{
    const probe a = random_probe(problem, seed);
    const probe far = random_probe(problem, seed);
    const probe others[] = {far, probe_between(&a, &far, 0.01F, problem)};
    for (const probe *b = others; b < others + COUNT(others); b++) {
        for (size_t at = 0; at < SAMPLES; at += FRAME) {
            /* Firmly so, which also gives the gradient its Lipschitz constant of 1. */
            assert_at_most(hypot(distance(a.projection + at, b->projection + at, FRAME),
                                 distance(a.gradient + at, b->gradient + at, FRAME)),
                           distance(a.x + at, b->x + at, FRAME) + ROUNDING);
        }
    }
}

TEST(projections_and_gradients_are_non_expansive)
{
    for_each_problem(check_non_expansive);
}

static void check_nearest(const planted *problem, uint32_t *seed)
{
    const probe clean = probe_at(problem->clean, problem);
    const probe point = random_probe(problem, seed);
    for (size_t at = 0; at < SAMPLES; at += FRAME) {
        assert_near(clean.costs[at / FRAME], 0, ROUNDING * ROUNDING);
        assert_at_most(dot(point.gradient + at, clean.x + at, FRAME),
                       dot(point.gradient + at, point.projection + at, FRAME) + ROUNDING);
    }
}

TEST(the_clean_signal_is_in_the_set_and_never_nearer_than_the_projection)
{
    for_each_problem(check_nearest);
}

static void check_cost(const planted *problem, uint32_t *seed)
{
    const probe a = random_probe(problem, seed);
    const probe b = random_probe(problem, seed);
    const probe middle = probe_between(&a, &b, 0.5F, problem);
    for (size_t index = 0; index < FRAMES; index++) {
        const double gap = distance(a.x + index * FRAME, a.projection + index * FRAME, FRAME);
        assert_near(a.costs[index], gap * gap / 2, ROUNDING);
        assert_at_most(middle.costs[index], (a.costs[index] + b.costs[index]) / 2 + ROUNDING);
    }
}

TEST(the_cost_is_half_the_squared_distance_and_convex)
{
    for_each_problem(check_cost);
}

static void check_gradient(const planted *problem, uint32_t *seed)
{
    const float nudge = 1.0F / 256;
    const probe centre = random_probe(problem, seed);
    for (size_t sample = 0; sample < FRAME; sample++) {
        probe above = centre;
        probe below = centre;
        for (size_t n = sample; n < SAMPLES; n += FRAME) {
            above.x[n] += nudge;
            below.x[n] -= nudge;
        }
        evaluate(&above, problem);
        evaluate(&below, problem);
        for (size_t index = 0; index < FRAMES; index++) {
            /* The curvature jumps by 1 at a box's edge, which costs a central difference up to nudge / 4. */
            assert_near((above.costs[index] - below.costs[index]) / (2 * nudge),
                        centre.gradient[index * FRAME + sample], nudge / 2);
        }
    }
}

TEST(gradients_match_finite_differences)
{
    for_each_problem(check_gradient);
}

static void check_in_place(const planted *problem, uint32_t *seed)
{
    const probe apart = random_probe(problem, seed);
    probe same = apart;
    assert_ok(unclip_measurement_project(problem->measurement, same.x, same.x));
    assert_memory_equal(same.x, apart.projection, sizeof same.x);
    same = apart;
    assert_ok(unclip_measurement_gradient(problem->measurement, same.x, same.x));
    assert_memory_equal(same.x, apart.gradient, sizeof same.x);
}

TEST(results_may_overwrite_their_input)
{
    for_each_problem(check_in_place);
}

static double positive(double value)
{
    return fmax(value, 0);
}

static double negative(double value)
{
    return fmin(value, 0);
}

/* Twice one sample's cost, by the formulas of the paper's section on applications. */
static double closed_form(measurement_kind kind, double x, float y)
{
    switch (kind) {
    case MASK:
        return isnan(y) ? 0 : pow(y - x, 2);
    case CLIPPED:
        return pow(y == UPPER ? positive(y - x) : y == LOWER ? negative(y - x) : y - x, 2);
    case CLIPPED_ABOVE:
        return pow(y == UPPER ? positive(y - x) : y - x, 2);
    case UNIFORM:
        return pow(positive(y - STEP / 2 - x), 2) + pow(negative(y + STEP / 2 - x), 2);
    case SIGN:
        return pow(negative(y * x), 2);
    default:
        return pow(y - x, 2);
    }
}

TEST(costs_match_the_papers_closed_forms)
{
    const measurement_kind kinds[] = {IDENTITY, MASK, CLIPPED, CLIPPED_ABOVE, UNIFORM, SIGN};
    for (uint32_t number = 0, seed = 1; number < COUNT(kinds); number++) {
        planted problem = plant(kinds[number], FRAMES, number);
        const probe point = random_probe(&problem, &seed);
        for (size_t index = 0; index < FRAMES; index++) {
            double twice = 0;
            for (size_t n = index * FRAME; n < (index + 1) * FRAME; n++) {
                twice += closed_form(problem.kind, point.x[n], problem.y[n]);
            }
            assert_near(point.costs[index], twice / 2, ROUNDING);
        }
        planted_free(&problem);
    }
}

/* As printed, the paper's formula would charge 1/8, 1/16 and 1/8 for the three points of the cell. */
TEST(a_quantizer_charges_for_leaving_its_cell_and_not_for_staying)
{
    const float y[] = {0.25F, 0.25F, 0.25F, 0.25F, 0.25F};
    const float x[] = {-1, 0, 0.25F, 0.5F, 1};
    const double expected[] = {0.5, 0, 0, 0, 0.125};
    double costs[COUNT(x)];
    unclip_measurement *measurement = NULL;
    assert_ok(unclip_measurement_uniform(&measurement, y, COUNT(y), 1, 0.5F));
    assert_ok(unclip_measurement_cost(measurement, x, costs));
    assert_memory_equal(costs, expected, sizeof costs);
    unclip_measurement_free(measurement);
}

TEST(a_quantizers_cell_holds_its_lower_edge_and_the_outer_cells_are_open)
{
    const float edges[] = {-1, 0, 4};
    const float y[] = {-3, -1, -0.5F, 0, 4, 7};
    const float far[][COUNT(y)] = {{-9, -9, -9, -9, -9, -9}, {9, 9, 9, 9, 9, 9}};
    const float ends[][COUNT(y)] = {{-9, -1, -1, 0, 4, 4}, {-1, 0, 0, 4, 9, 9}};
    unclip_measurement *measurement = NULL;
    assert_ok(unclip_measurement_quantized(&measurement, y, 1, COUNT(y), edges, COUNT(edges)));
    for (size_t side = 0; side < 2; side++) {
        float projection[COUNT(y)];
        assert_ok(unclip_measurement_project(measurement, far[side], projection));
        assert_memory_equal(projection, ends[side], sizeof projection);
    }
    unclip_measurement_free(measurement);
}

TEST(a_linear_projection_gives_the_observation)
{
    uint32_t seed = 1;
    planted problem = plant(LINEAR, FRAMES, 2);
    const probe point = random_probe(&problem, &seed);
    for (size_t n = 0; n < FRAMES * ROWS; n++) {
        assert_near(dot(problem.matrix + n % ROWS * FRAME, point.projection + n / ROWS * FRAME, FRAME),
                    problem.y[n], ROUNDING);
    }
    planted_free(&problem);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(projections_are_idempotent),
        cmocka_unit_test(projections_and_gradients_are_non_expansive),
        cmocka_unit_test(the_clean_signal_is_in_the_set_and_never_nearer_than_the_projection),
        cmocka_unit_test(the_cost_is_half_the_squared_distance_and_convex),
        cmocka_unit_test(gradients_match_finite_differences),
        cmocka_unit_test(results_may_overwrite_their_input),
        cmocka_unit_test(costs_match_the_papers_closed_forms),
        cmocka_unit_test(a_quantizer_charges_for_leaving_its_cell_and_not_for_staying),
        cmocka_unit_test(a_quantizers_cell_holds_its_lower_edge_and_the_outer_cells_are_open),
        cmocka_unit_test(a_linear_projection_gives_the_observation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
