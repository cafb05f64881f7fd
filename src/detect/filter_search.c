#include "filter_search.h"

#include "low_cut_survey.h"
#include "still_runs.h"

#include <math.h>

#define LOUDEST_SECONDS 4.0F
#define LOUD_SHARE 0.5F /* of the loudest */
#define URGENT_SHARE 0.9F
#define USUAL_WAIT 0.8F /* of a stretch */
#define URGENT_WAIT 0.25F
#define TESTED_LEVEL 0.6F /* of the ceiling */
#define PAUSE_LEVEL 0.05F
#define PAUSE_PACE 0.08F

/* Work is counted in units of about a microsecond of one core. Credit bounds what clean audio costs. */
#define MOST_WORK_A_SECOND 50000.0F
#define CREDIT_A_SECOND 300.0F
#define TILTED_CREDIT_A_SECOND 3000.0F /* such audio is not clean */
#define MOST_CREDIT 3000.0F
#define URGENT_CREDIT 1000.0F
#define REWARD 800.0F
#define LOOKING_WORK 25.0F
#define JUDGING_WORK 40.0F

/* What a stretch must show to be fitted: the first with full credit, and the second more with none. */
#define FEWEST_RUNS 3.0F
#define FURTHER_RUNS 8.0F
#define LEAST_CROWDING 0.3F
#define FURTHER_CROWDING 0.2F
#define LEAST_TOP_SECONDS 0.002F

/* Overload shows in so many irregular still runs, and so large a share of all, as a fading count. */
#define OVERLOAD_RUNS 8.0F
#define OVERLOAD_SHARE 0.15F
#define OVERLOAD_KEPT_RUNS 1.5F
#define OVERLOAD_SECONDS 2.0F

#define PROMISING 25.0F
#define CODED_PROMISING 7.0F
#define LEAD 1.15F           /* by which a filter must beat the one in force */
#define ORDER_HANDICAP 1.06F /* a higher order can always do as well, and must do better */
#define COUPLING_HZ 15.0F
#define MARKED_BLUR 0.01F
#define CODED_BLUR 0.03F
#define SHARP_BLUR 0.012F
#define SETTLED_BLUR 0.003F
/* How much a score counts where the filter was fitted to that very stretch. */
#define FITTED_SHARE 0.3F
#define CODED_FITTED_SHARE 0.8F

/* The trials of one stretch, in their order. */
typedef enum {
    RESTING,
    TEST_CHAMPION,
    TEST_RIVAL,
    REFINE,
    FROM_RUNS,
    FROM_GUESS,
    OTHER_ORDER
} stage;

struct unclip_filter_search {
    uint32_t hop;
    float hop_seconds;
    unclip_filter_trial trial;
    unclip_filter_judge judge;
    unclip_low_cut_survey *survey;
    float *marks, *best_trust, *best_levelled;

    struct {
        unclip_filter_finding champion;
        unclip_filter_belief rival; /* it takes over if it does better on a later stretch */
        float rival_doubt;
        float loudest, credit, owed;
        float irregular, regular; /* fading counts of still runs */
        size_t waited;
        bool is_urgent, is_overloaded;
        uint32_t turn;

        stage stage;
        float novelty; /* the share of the stretch that the one before did not have */
        unclip_still_runs runs;
        unclip_low_cut_guess guess;
        float tilted_level; /* where the plain detector has sloping plateaus, or 0 */
        uint32_t orders_tried;
        unclip_fit_quality tested, best_quality;
        unclip_filter_belief best; /* of the stretch's new fits */
    } now;
};

unclip_filter_search *unclip_filter_search_new(unclip_arena *arena, uint32_t rate_hz, uint32_t hop)
{
    unclip_filter_search *search = unclip_arena_take(arena, 1, sizeof *search);
    unclip_filter_search built = {.hop = hop, .hop_seconds = (float)hop / (float)rate_hz};
    built.trial = unclip_filter_trial_new(arena, rate_hz);
    built.judge = unclip_filter_judge_new(arena, &built.trial.fit);
    built.survey = unclip_low_cut_survey_new(arena, rate_hz);
    built.marks = unclip_arena_floats(arena, built.trial.fit.length);
    built.best_trust = unclip_arena_floats(arena, built.trial.fit.length);
    built.best_levelled = unclip_arena_floats(arena, built.trial.fit.length);
    if (search) {
        *search = built;
        unclip_filter_search_reset(search);
    }
    return search;
}

void unclip_filter_search_reset(unclip_filter_search *search)
{
    memset(&search->now, 0, sizeof search->now);
    search->now.credit = MOST_CREDIT;
    search->trial.work = 0;
    unclip_low_cut_survey_reset(search->survey);
    unclip_detector_reset(search->judge.detector);
}

static void spend(unclip_filter_search *search, float work)
{
    search->now.owed += work;
    search->now.credit -= work;
}

static void keep_stretch(const unclip_filter_search *search)
{
    const unclip_plateau_fit *fit = &search->trial.fit;
    memcpy(search->best_trust, fit->trust, fit->length * sizeof(float));
    memcpy(search->best_levelled, fit->levelled, fit->length * sizeof(float));
}

static bool weigh_champion(unclip_filter_search *search, unclip_fit_quality quality, float share)
{
    const bool is_borne_out =
        unclip_finding_weigh(&search->now.champion, &search->judge, search->best_levelled, quality, share);
    spend(search, quality.score > UNCLIP_CONFIRMING_SCORE ? JUDGING_WORK : 0);
    search->now.credit += is_borne_out ? REWARD : 0;
    return is_borne_out;
}

static stage begin_test(unclip_filter_search *search, stage test, const unclip_filter_belief *belief)
{
    unclip_filter_trial_begin(&search->trial, UNCLIP_TRIAL_TEST, belief, NULL, belief->model.blur);
    return test;
}

/* Begins a fit of a new filter, if one is called for. `from` is the first kind that may be tried. */
static stage begin_fit(unclip_filter_search *search, stage from)
{
    const bool is_settled = search->now.champion.is_proved && search->now.tested.score > PROMISING &&
                            search->now.tested.blur < SETTLED_BLUR;
    if (is_settled || search->now.credit < 0 || search->now.best_quality.score > 4 * PROMISING) {
        return RESTING;
    }
    const float tilted = search->now.tilted_level;
    if (from == FROM_RUNS && tilted > 0 && search->trial.peak > tilted &&
        (float)search->now.runs.count < FEWEST_RUNS + FURTHER_RUNS && search->now.turn++ % 3 != 2) {
        const unclip_filter_belief start = unclip_filter_belief_new(1, COUPLING_HZ, 1 / tilted, false);
        search->now.orders_tried = 1U << 1;
        unclip_filter_trial_begin(&search->trial, UNCLIP_TRIAL_GUESSED, &start, NULL, MARKED_BLUR);
        return FROM_GUESS;
    }
    const float want = 1 - search->now.credit / MOST_CREDIT;
    if (from == FROM_RUNS && (float)search->now.runs.count >= FEWEST_RUNS + want * FURTHER_RUNS) {
        /* A high order fits a lower one's plateaus too. */
        const uint32_t order = UNCLIP_MOST_ORDER - ++search->now.turn % 2;
        const unclip_filter_belief start =
            unclip_filter_belief_new(order, UNCLIP_INTEGRAL_HZ, (float)M_SQRT2 / search->trial.peak, false);
        search->now.orders_tried = 1U << order;
        unclip_filter_trial_begin(&search->trial, UNCLIP_TRIAL_MARKED, &start, search->marks, MARKED_BLUR);
        return FROM_RUNS;
    }
    const unclip_low_cut_guess guess = search->now.guess;
    if (guess.crowding > LEAST_CROWDING + want * FURTHER_CROWDING && guess.seconds > LEAST_TOP_SECONDS) {
        const unclip_filter_belief start =
            unclip_filter_belief_new(guess.order, guess.corner_hz, 1 / guess.level, true);
        unclip_filter_trial_begin(&search->trial, UNCLIP_TRIAL_GUESSED, &start, NULL, CODED_BLUR);
        return FROM_GUESS;
    }
    return RESTING;
}

static stage begin_other_order(unclip_filter_search *search)
{
    const unclip_filter_model *best = &search->now.best.model;
    const bool is_settled =
        best->facts.is_stable && best->blur <= UNCLIP_LEAST_BLUR && best->inverse.order <= 2;
    if (search->now.best_quality.score == 0 || best->is_coded || best->blur > 2 * SHARP_BLUR || is_settled) {
        return RESTING;
    }
    for (uint32_t order = 1; order <= UNCLIP_MOST_ORDER; order++) {
        if (!(search->now.orders_tried & 1U << order)) {
            unclip_filter_belief start = unclip_filter_belief_new(
                order, fmaxf(best->facts.corner_hz, UNCLIP_LOWEST_CORNER_HZ), best->facts.gain, false);
            start.model.noise = best->noise;
            search->now.orders_tried |= 1U << order;
            unclip_filter_trial_begin(&search->trial, UNCLIP_TRIAL_REFINE, &start, search->best_trust,
                                      best->blur);
            return OTHER_ORDER;
        }
    }
    return RESTING;
}

static stage after_test(unclip_filter_search *search, unclip_fit_quality quality)
{
    unclip_filter_finding *champion = &search->now.champion;
    unclip_filter_belief *rival = &search->now.rival;
    const bool is_rival = search->now.stage == TEST_RIVAL;
    const bool wins = quality.score > LEAD * search->now.tested.score + UNCLIP_CONFIRMING_SCORE;
    if (is_rival && wins) {
        /* Where both find the plateaus, the repair goes on without a gap. */
        const bool agrees = champion->is_proved && search->now.tested.score > UNCLIP_CONFIRMING_SCORE;
        unclip_finding_replace(champion, rival, &search->judge);
        champion->is_proved |= agrees;
    }
    if (!is_rival || wins) {
        search->now.tested = quality;
        keep_stretch(search);
    }
    if (!is_rival && rival->model.inverse.order > 0) {
        return begin_test(search, TEST_RIVAL, rival);
    }
    const unclip_fit_quality tested = search->now.tested;
    search->now.rival_doubt += tested.score > UNCLIP_CONFIRMING_SCORE ? 1 : 0.25F;
    rival->model.inverse.order *= search->now.rival_doubt < 1;
    if (!weigh_champion(search, tested, search->now.novelty)) {
        return begin_fit(search, FROM_RUNS);
    }
    unclip_filter_trial_begin(&search->trial, UNCLIP_TRIAL_REFINE, &champion->belief, search->best_trust,
                              tested.blur + UNCLIP_LEAST_BLUR);
    return REFINE;
}

static stage after_refining(unclip_filter_search *search, unclip_fit_quality quality)
{
    unclip_filter_trial *trial = &search->trial;
    if (LEAD * quality.score > search->now.tested.score && unclip_filter_trial_conclude(trial, quality) &&
        trial->belief.model.facts.is_stable) {
        search->now.champion.belief = trial->belief;
        search->now.tested.score = quality.score;
    }
    return begin_fit(search, FROM_RUNS);
}

static float promising(const unclip_filter_model *model)
{
    return model->is_coded ? CODED_PROMISING : PROMISING;
}

static float merit(const unclip_filter_model *model, unclip_fit_quality quality)
{
    return quality.score * (model->facts.is_stable ? 2.0F : 1.0F) /
           powf(ORDER_HANDICAP, (float)model->inverse.order);
}

/* The stretch's best new filter becomes the champion, or its rival if that has much to its name. */
static void enter_best(unclip_filter_search *search)
{
    unclip_filter_finding *champion = &search->now.champion;
    const unclip_filter_model *best = &search->now.best.model;
    const unclip_fit_quality quality = search->now.best_quality;
    if (quality.score < LEAD * search->now.tested.score + promising(best) || !best->facts.is_stable) {
        return;
    }
    const bool is_sharp = !best->is_coded && quality.blur < SHARP_BLUR;
    const bool is_changed =
        is_sharp && quality.score > 4 * PROMISING && search->now.tested.score <= UNCLIP_CONFIRMING_SCORE;
    const bool is_strong =
        champion->score > PROMISING && !unclip_finding_is_like(champion, best) && !is_sharp;
    if ((champion->is_proved && !is_changed) || is_strong) {
        search->now.rival = search->now.best;
        search->now.rival_doubt = 0;
        return;
    }
    unclip_finding_replace(champion, &search->now.best, &search->judge);
    if (is_sharp) {
        weigh_champion(search, quality, FITTED_SHARE);
    } else if (best->is_coded && search->now.tested.score <= UNCLIP_CONFIRMING_SCORE) {
        weigh_champion(search, quality, CODED_FITTED_SHARE * (champion->score > 0 ? search->now.novelty : 1));
    }
}

static stage after_fit(unclip_filter_search *search, unclip_fit_quality quality)
{
    unclip_filter_trial *trial = &search->trial;
    const unclip_filter_model *model = &trial->belief.model;
    if (quality.score >= promising(model) && unclip_filter_trial_conclude(trial, quality)) {
        if (merit(model, quality) > merit(&search->now.best.model, search->now.best_quality)) {
            search->now.best = trial->belief;
            search->now.best_quality = quality;
            keep_stretch(search);
        }
    }
    stage next = begin_other_order(search);
    if (next == RESTING && search->now.stage == FROM_RUNS) {
        next = begin_fit(search, FROM_GUESS);
    }
    if (next == RESTING) {
        enter_best(search);
    }
    return next;
}

static stage after_trial(unclip_filter_search *search)
{
    const unclip_fit_quality quality = unclip_plateau_fit_quality(&search->trial.fit);
    if (search->now.stage <= TEST_RIVAL) {
        return after_test(search, quality);
    }
    return search->now.stage == REFINE ? after_refining(search, quality) : after_fit(search, quality);
}

static stage begin_stretch(unclip_filter_search *search, const float *end)
{
    unclip_filter_trial *trial = &search->trial;
    unclip_filter_trial_load(trial, end);
    if (trial->peak <= UNCLIP_QUIET) {
        return RESTING;
    }
    search->now.tested = search->now.best_quality = (unclip_fit_quality){0};
    search->now.runs = unclip_find_still_runs(trial->audio, trial->length, trial->peak, trial->bank.rate_hz,
                                              trial->stride, search->marks, trial->scratch);
    search->now.irregular += search->now.novelty * (float)search->now.runs.irregular;
    search->now.regular += search->now.novelty * (float)(search->now.runs.count - search->now.runs.irregular);
    search->now.guess = unclip_low_cut_survey_guess(search->survey);
    const unclip_filter_finding *champion = &search->now.champion;
    const bool is_affordable = unclip_finding_is_active(champion) || search->now.credit > -MOST_CREDIT;
    if (trial->peak * champion->belief.model.facts.gain > TESTED_LEVEL && is_affordable) {
        return begin_test(search, TEST_CHAMPION, &champion->belief);
    }
    return begin_fit(search, FROM_RUNS);
}

/* A stretch begins a little before a loud sound. A new peak may be the first to clip, and waits less. */
static bool is_stretch_due(unclip_filter_search *search, float peak)
{
    const float loudest = fmaxf(search->now.loudest / (1 + search->hop_seconds / LOUDEST_SECONDS),
                                fminf(peak, 4 * search->now.loudest + 1));
    const bool is_loud = peak > UNCLIP_QUIET && peak > LOUD_SHARE * loudest;
    search->now.loudest = loudest;
    search->now.waited += search->now.waited > 0 || is_loud ? search->hop : 0;
    search->now.is_urgent |=
        peak > URGENT_SHARE * loudest && !unclip_finding_is_active(&search->now.champion);
    const bool hurries = search->now.is_urgent && search->now.credit > URGENT_CREDIT;
    const float waited = (float)search->now.waited / (float)search->trial.length;
    if (search->now.stage != RESTING || waited < (hurries ? URGENT_WAIT : USUAL_WAIT)) {
        return false;
    }
    spend(search, hurries ? LOOKING_WORK : 0);
    search->now.novelty = fminf(waited / USUAL_WAIT, 1);
    search->now.waited = 0;
    search->now.is_urgent = false;
    return true;
}

static void watch_overload(unclip_filter_search *search)
{
    const float irregular = search->now.irregular /= 1 + search->hop_seconds / OVERLOAD_SECONDS;
    const float regular = search->now.regular /= 1 + search->hop_seconds / OVERLOAD_SECONDS;
    search->now.is_overloaded =
        search->now.is_overloaded ? irregular > OVERLOAD_KEPT_RUNS
                                  : irregular > fmaxf(OVERLOAD_RUNS, OVERLOAD_SHARE * (irregular + regular));
}

void unclip_filter_search_advance(unclip_filter_search *search, const float *end, float peak,
                                  unclip_detection plain)
{
    const float seconds = search->hop_seconds;
    unclip_filter_finding *champion = &search->now.champion;
    champion->idle += seconds * (peak * champion->belief.model.facts.gain > PAUSE_LEVEL ? 1 : PAUSE_PACE);
    search->now.credit =
        fminf(fmaxf(search->now.credit, -2 * MOST_CREDIT) +
                  (plain.kind == UNCLIP_KIND_TILTED ? TILTED_CREDIT_A_SECOND : CREDIT_A_SECOND) * seconds,
              MOST_CREDIT);
    watch_overload(search);
    search->now.owed = fmaxf(search->now.owed, 0) - MOST_WORK_A_SECOND * seconds;
    unclip_low_cut_survey_push(search->survey, end - search->hop, search->hop);
    if (is_stretch_due(search, peak)) {
        search->now.tilted_level =
            plain.kind == UNCLIP_KIND_TILTED
                ? (plain.upper + plain.lower) / (plain.upper * plain.lower > 0 ? 2.0F : 1.0F)
                : 0;
        search->now.stage = begin_stretch(search, end);
    }
    while (search->now.stage != RESTING && search->now.owed < 0) {
        if (!unclip_filter_trial_step(&search->trial)) {
            search->now.stage = after_trial(search);
        }
        spend(search, search->trial.work);
        search->trial.work = 0;
    }
}

bool unclip_filter_search_sees_overload(const unclip_filter_search *search)
{
    return search->now.is_overloaded;
}

void unclip_filter_search_forget_overload(unclip_filter_search *search)
{
    search->now.irregular = search->now.regular = 0;
    search->now.is_overloaded = false;
}

unclip_filter_finding *unclip_filter_search_finding(unclip_filter_search *search)
{
    return &search->now.champion;
}
