#include "plateau_fit.h"

#include "base/sums.h"

#include <math.h>

#define BASS_LEVEL 0.4F  /* the size of clipped audio's own lowest band, which the baseline must leave */
#define CODED_BASS 0.04F /* the same for speech, which is all that a coded fit can follow */
#define CORRELATED_SECONDS 3e-4F /* a codec's errors are alike for about this long */
#define LEAST_TRUST 0.1F
#define OVER_WIDTHS                                                                                          \
    2.5F /* nothing passes a ceiling, so a sample above it is likelier a plateau than one below */

#define BAND_WIDTHS 100.0F
#define WIDEST_FOR_BANDS 0.02F

#define CREST_DEPTH 0.4F
#define FINEST_DEPTH 0.0015F
#define MOST_ON_ONE_SIDE 0.7F
#define SCORED_RATE 24000.0F
#define PASSING_COST 3.0F

enum {
    MOST_SAMPLES = 300, /* for a solve; of more, only a share is used */
    SUPPORT = 4,
    BAND = 2 * SUPPORT,
    DEPTHS = 14
};

unclip_plateau_fit unclip_plateau_fit_new(unclip_arena *arena, float rate_hz, size_t segments, size_t spacing)
{
    unclip_plateau_fit fit = {
        .segments = segments, .spacing = spacing, .length = segments * spacing, .rate_hz = rate_hz};
    fit.basis = unclip_arena_floats(arena, SUPPORT * spacing);
    fit.levelled = unclip_arena_floats(arena, fit.length);
    fit.trust = unclip_arena_floats(arena, fit.length);
    fit.matrix = unclip_arena_take(arena, segments + SUPPORT + UNCLIP_TERMS, sizeof *fit.matrix);
    if (unclip_arena_measuring(arena)) {
        return fit;
    }
    for (size_t i = 0; i < spacing; i++) {
        const double t = (double)i / (double)spacing;
        const double u = 1 - t;
        const double values[SUPPORT] = {u * u * u, 4 + 3 * t * t * (t - 2), 4 + 3 * u * u * (u - 2),
                                        t * t * t};
        for (size_t a = 0; a < SUPPORT; a++) {
            fit.basis[a * spacing + i] = (float)(values[a] / 6);
            for (size_t b = 0; b < SUPPORT; b++) {
                fit.gram[a][b] += (float)(values[a] * values[b] / 36 / (double)spacing);
            }
        }
    }
    return fit;
}

void unclip_plateau_fit_begin(unclip_plateau_fit *fit)
{
    memset(fit->knots, 0, sizeof fit->knots);
}

static size_t knot_count(const unclip_plateau_fit *fit)
{
    return fit->segments + SUPPORT - 1;
}

void unclip_plateau_fit_moments(const unclip_plateau_fit *fit, const float *values, float *moments)
{
    memset(moments, 0, knot_count(fit) * sizeof(float));
    for (size_t segment = 0; segment < fit->segments; segment++) {
        for (size_t a = 0; a < SUPPORT; a++) {
            moments[segment + a] +=
                unclip_dot(values + segment * fit->spacing, fit->basis + a * fit->spacing, fit->spacing) /
                (float)fit->spacing;
        }
    }
}

void unclip_plateau_fit_decide(const unclip_plateau_fit *fit, float width, float unrest)
{
    const float *restrict z = fit->levelled;
    float *restrict trust = fit->trust;
    const size_t first = UNCLIP_SETTLING_SEGMENTS * fit->spacing;
    const float under = 1 / width;
    const float over = under / OVER_WIDTHS;
    const float per_move = 1 / unrest;
    memset(trust, 0, fit->length * sizeof(float));
    for (size_t i = first; i + 1 < fit->length; i++) {
        const float excess = fabsf(z[i]) - 1;
        const float off = ((under + over) * excess + (over - under) * fabsf(excess)) / 2;
        const float move = (fabsf(z[i + 1] - z[i]) + fabsf(z[i] - z[i - 1])) * per_move;
        const float doubt = 1 + (off * off + move * move) / 4;
        trust[i] = copysignf(1 / (doubt * doubt * doubt), z[i]);
    }
}

void unclip_plateau_fit_doubt(const unclip_plateau_fit *fit, const float *marks, float width)
{
    for (size_t i = 0; i < fit->length; i++) {
        const float off = (fit->levelled[i] - marks[i]) / width;
        const float doubt = 1 + off * off / 4;
        fit->trust[i] = marks[i] / (doubt * doubt);
    }
}

/* The normal equations: the lower triangle of `size` rows, and the right-hand side in the row after them. */
typedef struct {
    double (*matrix)[UNCLIP_MOST_UNKNOWNS];
    size_t knots, terms, size;
} equations;

/* Asks that `spline`, on the knots from `first` on, and `terms` add up to `wanted`. */
static void add_equation(const equations *system, size_t first, size_t count, const double *restrict spline,
                         const double *restrict terms, double wanted, double weight)
{
    for (size_t a = 0; a < count; a++) {
        for (size_t b = 0; b <= a; b++) {
            system->matrix[first + a][first + b] += weight * spline[a] * spline[b];
        }
        system->matrix[system->size][first + a] += weight * spline[a] * wanted;
    }
    for (size_t k = 0; terms && k < system->terms; k++) {
        double *restrict row = system->matrix[system->knots + k];
        const double scaled = weight * terms[k];
        for (size_t a = 0; a < count && scaled != 0; a++) {
            row[first + a] += scaled * spline[a];
        }
        for (size_t l = 0; l <= k && scaled != 0; l++) {
            row[system->knots + l] += scaled * terms[l];
        }
        system->matrix[system->size][system->knots + k] += scaled * wanted;
    }
}

static bool is_used(const unclip_inverse *inverse, size_t term)
{
    return term <= inverse->order || term >= UNCLIP_LOW_CUT_TERMS;
}

static int add_plateaus(const unclip_plateau_fit *fit, const equations *system,
                        const unclip_filter_model *model, const unclip_free_terms *terms, float width)
{
    const unclip_inverse *inverse = &model->inverse;
    size_t trusted = 0;
    for (size_t i = 0; i < fit->length; i++) {
        trusted += fabsf(fit->trust[i]) > LEAST_TRUST;
    }
    const size_t stride = trusted / MOST_SAMPLES + 1;
    const double weight =
        (double)stride / (width * width * fmaxf(model->is_coded ? CORRELATED_SECONDS * fit->rate_hz : 0, 1));
    int used = 0;
    for (size_t i = 0; i < fit->length && trusted > 0; i += stride) {
        const float trust = fit->trust[i];
        if (fabsf(trust) > LEAST_TRUST) {
            used++;
            double spline[SUPPORT];
            double values[UNCLIP_TERMS];
            for (size_t a = 0; a < SUPPORT; a++) {
                spline[a] = fit->basis[a * fit->spacing + i % fit->spacing];
            }
            for (size_t k = 0; k < system->terms; k++) {
                values[k] = is_used(inverse, k) ? terms->rows[k * fit->length + i] : 0;
            }
            add_equation(system, i / fit->spacing, SUPPORT, spline, values,
                         copysignf(1, trust) - fit->levelled[i], weight * fabsf(trust));
        }
    }
    return used;
}

/* Away from plateaus, all that is known is that the audio has little at the lowest frequencies. The ends
 * count less, since a bass note that is cut off there looks like a baseline. */
static void add_bass(const unclip_plateau_fit *fit, const equations *system, const unclip_filter_model *model,
                     const unclip_free_terms *terms)
{
    const unclip_inverse *inverse = &model->inverse;
    float moments[UNCLIP_MOST_KNOTS];
    unclip_plateau_fit_moments(fit, fit->levelled, moments);
    for (size_t knot = 0; knot < system->knots; knot++) {
        const size_t first = knot < SUPPORT ? 0 : knot - (SUPPORT - 1);
        const size_t end = knot < fit->segments ? knot + 1 : fit->segments;
        double spline[2 * SUPPORT - 1] = {0};
        double values[UNCLIP_TERMS];
        for (size_t segment = first; segment < end; segment++) {
            for (size_t b = 0; b < SUPPORT; b++) {
                spline[segment + b - first] += fit->gram[knot - segment][b];
            }
        }
        for (size_t k = 0; k < system->terms; k++) {
            values[k] = is_used(inverse, k) ? terms->moments[k][knot] : 0;
        }
        const double place = ((double)knot + 0.5) / (double)system->knots;
        const double taper = 4 * place * (1 - place) / (model->is_coded ? CODED_BASS : BASS_LEVEL);
        add_equation(system, first, end - first + SUPPORT - 1, spline, values, -moments[knot], taper * taper);
    }
}

/* Noise that is integrated n times has independent n-th differences. */
static void add_stiffness(const unclip_plateau_fit *fit, const equations *system,
                          const unclip_filter_model *model)
{
    static const double differences[][UNCLIP_LOW_CUT_TERMS] = {
        {1}, {-1, 1}, {1, -2, 1}, {-1, 3, -3, 1}, {1, -4, 6, -4, 1}};
    const uint32_t order =
        model->inverse.order < UNCLIP_MOST_ORDER ? model->inverse.order : UNCLIP_MOST_ORDER;
    const double turn = 2 * M_PI * fmaxf(model->facts.corner_hz, UNCLIP_LOWEST_CORNER_HZ) *
                        (double)fit->spacing / fit->rate_hz;
    const double spread = model->noise * pow(turn, order);
    for (size_t first = 0; first + order < system->knots; first++) {
        double now = 0;
        for (size_t a = 0; a <= order; a++) {
            now += differences[order][a] * fit->knots[first + a];
        }
        add_equation(system, first, order + 1, differences[order], NULL, -now, 1 / (spread * spread));
    }
}

static void add_expectation(const equations *system, const unclip_filter_model *model,
                            const unclip_free_terms *terms, float width)
{
    const unclip_inverse *inverse = &model->inverse;
    for (size_t k = 0; k < system->terms; k++) {
        /* Smoothing leaves a plateau flat, so the bands must be held to what the plateaus really ask for. */
        if (k >= UNCLIP_LOW_CUT_TERMS) {
            const double spread = model->facts.gain * BAND_WIDTHS * fminf(width, WIDEST_FOR_BANDS);
            system->matrix[system->knots + k][system->knots + k] += 1 / (spread * spread);
            system->matrix[system->size][system->knots + k] -= inverse->weights[k] / (spread * spread);
        }
        for (size_t l = 0; l < system->terms; l++) {
            system->matrix[system->knots + k][system->knots + l] += terms->precision[k][l];
            system->matrix[system->size][system->knots + k] +=
                terms->precision[k][l] * (terms->expected[l] - inverse->weights[l]);
        }
    }
}

/* By Cholesky's method, which leaves its factor in the matrix and the solution in the row after it. */
static bool solve_equations(const equations *system)
{
    double(*m)[UNCLIP_MOST_UNKNOWNS] = system->matrix;
    for (size_t row = 0; row <= system->size; row++) {
        /* The knots' part is a band. */
        const size_t first = row < system->knots && row > BAND ? row - BAND : 0;
        for (size_t column = first; column <= row && column < system->size; column++) {
            double sum = m[row][column];
            for (size_t k = first; k < column; k++) {
                sum -= m[row][k] * m[column][k];
            }
            if (column == row && !(sum > 0)) {
                return false;
            }
            m[row][column] = column == row ? sqrt(sum) : sum / m[column][column];
        }
    }
    double *solution = m[system->size];
    for (size_t row = system->size; row-- > 0;) {
        solution[row] /= m[row][row];
        for (size_t k = 0; k < row; k++) {
            solution[k] -= m[row][k] * solution[row];
        }
    }
    return isfinite((float)solution[0]);
}

int unclip_plateau_fit_solve(unclip_plateau_fit *fit, unclip_filter_model *model,
                             const unclip_free_terms *terms, float width)
{
    const size_t count = terms ? terms->count : 0;
    const equations system = {fit->matrix, knot_count(fit), count, knot_count(fit) + count};
    memset(fit->matrix, 0, (system.size + 1) * sizeof *fit->matrix);
    const int used = add_plateaus(fit, &system, model, terms, width);
    add_bass(fit, &system, model, terms);
    add_stiffness(fit, &system, model);
    add_expectation(&system, model, terms, width);
    if (!solve_equations(&system)) {
        return -1;
    }
    const double *change = fit->matrix[system.size];
    for (size_t knot = 0; knot < system.knots; knot++) {
        fit->knots[knot] += change[knot];
    }
    for (size_t segment = 0; segment < fit->segments; segment++) {
        for (size_t a = 0; a < SUPPORT; a++) {
            unclip_add_scaled(fit->levelled + segment * fit->spacing, fit->basis + a * fit->spacing,
                              (float)change[segment + a], fit->spacing);
        }
    }
    for (size_t k = 0; k < count; k++) {
        if (is_used(&model->inverse, k)) {
            model->inverse.weights[k] += (float)change[system.knots + k];
            unclip_add_scaled(fit->levelled, terms->rows + k * fit->length, (float)change[system.knots + k],
                              fit->length);
        }
    }
    return used;
}

void unclip_plateau_fit_precision(const unclip_plateau_fit *fit, size_t count, unclip_precision precision)
{
    const size_t knots = knot_count(fit);
    for (size_t k = 0; k < count; k++) {
        for (size_t l = 0; l <= k; l++) {
            double sum = 0;
            for (size_t n = knots; n <= knots + l; n++) {
                sum += fit->matrix[knots + k][n] * fit->matrix[knots + l][n];
            }
            precision[k][l] = precision[l][k] = sum;
        }
    }
}

/* Of the time that a round crest spends near its top, the share within some depth goes with the depth's root.
 */
unclip_fit_quality unclip_plateau_fit_quality(const unclip_plateau_fit *fit)
{
    float within[2][DEPTHS + 1] = {{0}};
    float above[2][DEPTHS + 1] = {{0}};
    float squares[DEPTHS + 1] = {0};
    float all[2] = {0};
    for (size_t i = UNCLIP_SETTLING_SEGMENTS * fit->spacing; i < fit->length; i++) {
        const float excess = fabsf(fit->levelled[i]) - 1;
        if (excess > -CREST_DEPTH) {
            const float ratio = excess * excess / (FINEST_DEPTH * FINEST_DEPTH);
            const int rung = ratio < 1 ? 0 : ratio < 1 << (DEPTHS - 1) ? ilogbf(ratio) + 1 : DEPTHS;
            const bool side = fit->levelled[i] < 0;
            all[side]++;
            within[side][rung]++;
            above[side][rung] += (float)(excess > 0);
            squares[rung] += excess * excess;
        }
    }
    unclip_fit_quality best = {.blur = CREST_DEPTH};
    float held[2] = {0};
    for (int rung = 0; rung < DEPTHS; rung++) {
        const float chance = sqrtf(FINEST_DEPTH * exp2f((float)rung / 2) / CREST_DEPTH);
        unclip_fit_quality quality = {0};
        for (int side = 0; side < 2; side++) {
            quality.held[side] = held[side] += within[side][rung];
            for (int further = rung + 2 < DEPTHS ? rung + 2 : DEPTHS; further <= DEPTHS; further++) {
                quality.passed[side] += above[side][further];
            }
            const float rest = all[side] - held[side] + (PASSING_COST - 1) * quality.passed[side] + 1;
            const float share = held[side] / (held[side] + rest);
            if (share > chance) {
                quality.score += held[side] * logf(share / chance) + rest * logf((1 - share) / (1 - chance));
            }
        }
        float count = 1e-9F;
        for (int inner = 0; inner <= rung + 1 && inner < DEPTHS; inner++) {
            quality.blur += squares[inner];
            count += within[0][inner] + within[1][inner];
        }
        quality.blur = sqrtf(quality.blur / count);
        best = quality.score > best.score || (rung == DEPTHS - 1 && best.score == 0) ? quality : best;
    }
    best.crested = (all[0] + all[1]) / (float)fit->length;
    /* A baseline at +-1 with no audio on it would be all plateau. */
    best.score *=
        fmaxf(all[0], all[1]) < MOST_ON_ONE_SIDE * (float)fit->length ? SCORED_RATE / fit->rate_hz : 0;
    return best;
}
