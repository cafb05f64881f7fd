#include "run.h"

#include "base/clock.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "params/damage_text.h"
#include "read.h"
#include "support/parallel.h"
#include "support/text.h"
#include "trial.h"

#include <stdlib.h>

/* The paper's count for each inner step. */
#define CODING_ITERATIONS 20
/* Lines on the way, which a log gets too. */
#define MILESTONES 5

typedef struct {
    size_t jobs;
    uint32_t rounds;
    double energy, start;
} learning_run;

static void spread(void *context, unclip_task task, void *job, size_t count)
{
    run_parallel(((const learning_run *)context)->jobs, task, job, count);
}

static int show_round(void *context, const unclip_learning_report *report)
{
    const learning_run *self = context;
    const double elapsed = steady_seconds() - self->start;
    phrase line = make_phrase("round %u of %u", report->round, self->rounds);
    if (self->energy > 0 && report->coded_cost > 0) {
        text_append(line.text, sizeof line.text, ", misfit %.1f dB",
                    rounded_db(sqrt(2 * report->coded_cost / self->energy), 1));
    }
    if (report->round < self->rounds) {
        text_append(line.text, sizeof line.text, ", %s left",
                    duration_phrase(elapsed * (self->rounds - report->round) / report->round).text);
    }
    if (report->round == 1 || report->round * MILESTONES % self->rounds < MILESTONES) {
        say(NULL, "%s", line.text);
    } else {
        show_status("%s", line.text);
    }
    return 0;
}

static unclip_status run_rounds(unclip_dictionary **out, const learning_plan *plan, examples *drawn,
                                uint32_t rate_hz)
{
    learning_run self = {.jobs = plan->jobs, .rounds = plan->rounds};
    unclip_measurement *measurement = NULL;
    unclip_status status = examples_measure(drawn, &measurement, &self.energy);
    unclip_coding coding = UNCLIP_CODING(UNCLIP_CODING_SPARSE, CODING_ITERATIONS);
    coding.accelerated = true;
    if (plan->damage.kind == UNCLIP_DAMAGE_NOISE) {
        /* The paper's stopping rule: what is left may be the noise. */
        coding.target_cost =
            unclip_dictionary_dense_facts(plan->start).frame * pow(plan->damage.noise_level, 2) / 2;
    }
    unclip_learning learning = UNCLIP_LEARNING(plan->rounds);
    learning.rate_hz = rate_hz;
    learning.observe = show_round;
    learning.spread = spread;
    learning.context = &self;
    self.start = steady_seconds();
    if (status == UNCLIP_OK) {
        status = unclip_learn(out, plan->start, measurement, &coding, &learning, NULL, NULL);
    }
    clear_status();
    unclip_measurement_free(measurement);
    return status;
}

static void describe_examples(const learning_plan *plan, const char *subject, const read_totals *total,
                              size_t count)
{
    phrase damage;
    unclip_damage_describe(&plan->damage, damage.text, sizeof damage.text);
    if (plan->damage.kind == UNCLIP_DAMAGE_CLIP || plan->damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        const phrase share = percent_phrase(100 * (double)total->damaged_samples / (double)total->samples);
        damage = total->damaged_samples > 0 ? make_phrase("%s in %s of samples", damage.text, share.text)
                                            : make_phrase("no %s", damage.text);
    }
    say(subject, "learning from %zu frames of %s at %u Hz, with %s", count,
        duration_phrase(total->seconds).text, total->rate_hz, damage.text);
}

static unclip_status try_out(unclip_dictionary **learned, const learning_plan *plan, examples *excerpts,
                             const char *subject)
{
    double lead_db = 0;
    const unclip_status status = keep_best_repairer(learned, plan->start, excerpts, &lead_db);
    if (lead_db > 0) {
        say(subject, "on trial excerpts, the result repairs %.1f dB better than its start", lead_db);
    } else if (status == UNCLIP_OK) {
        say_warning(subject,
                    "nothing that was learned repairs this audio better than the start, so that is kept");
    }
    return status;
}

/* `adapted` names the file that is about to be restored, or is NULL. */
static unclip_dictionary *learn(const learning_plan *plan, const char *adapted, failure *why)
{
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(plan->start);
    examples *drawn = examples_new(facts.frame, plan->most_examples, plan->seed, plan->damage.kind);
    const bool is_tried = plan->damage.kind == UNCLIP_DAMAGE_CLIP && plan->rounds > 0;
    const uint32_t length = EXCERPT_FRAMES * facts.frame;
    examples *excerpts =
        is_tried ? examples_new(length, EXCERPT_SAMPLES / length, plan->seed, plan->damage.kind) : NULL;
    if (excerpts) {
        examples_favour_intact(excerpts);
    }
    read_totals total;
    if (!(drawn && (excerpts || !is_tried) ? read_examples(plan, drawn, excerpts, &total, why)
                                           : FAIL_MEMORY(why))) {
        examples_free(drawn);
        examples_free(excerpts);
        return NULL;
    }
    const size_t count = examples_count(drawn);
    const bool is_intact = total.damaged_samples == 0 && plan->damage.kind != UNCLIP_DAMAGE_NOISE;
    unclip_dictionary *learned = NULL;
    unclip_status status = UNCLIP_OK;
    if (adapted && (is_intact || count == 0)) {
        status = unclip_dictionary_parse(&learned, plan->start, unclip_dictionary_size(plan->start));
    } else if (count == 0) {
        failure_set(
            why, "there is nothing to learn from: the audio is silent, or shorter than a frame of %u samples",
            facts.frame);
    } else {
        describe_examples(plan, adapted, &total, count);
        if (count < facts.atoms) {
            say_warning(adapted,
                        "%zu frames are too few for %u atoms, so the dictionary will suit little else", count,
                        facts.atoms);
        }
        status = run_rounds(&learned, plan, drawn, total.rate_hz);
        if (status == UNCLIP_OK && excerpts && examples_count(excerpts) > 0) {
            status = try_out(&learned, plan, excerpts, adapted);
        }
    }
    if (status != UNCLIP_OK) {
        failure_about(why, adapted, "cannot learn: %s", unclip_strerror(status));
    }
    examples_free(drawn);
    examples_free(excerpts);
    return learned;
}

unclip_dictionary *learn_dictionary(const learning_plan *plan, failure *why)
{
    return learn(plan, NULL, why);
}

unclip_dictionary *adapt_dictionary(const char *path, const unclip_dictionary *start,
                                    const unclip_settings *settings, const unclip_damage_spec *damage,
                                    size_t jobs, failure *why)
{
    if (is_stream_path(path)) {
        failure_set(why, "--adapt reads its input twice, so it needs a file and not a pipe");
        return NULL;
    }
    char *name = strdup(path);
    const input_list inputs = {.files = &(input_file){name, 0, 1}, .count = 1};
    const learning_plan plan = {.inputs = &inputs,
                                .settings = settings,
                                .damage = *damage,
                                .start = start,
                                .rounds = DEFAULT_ROUNDS,
                                .most_examples = DEFAULT_EXAMPLES,
                                .jobs = jobs};
    unclip_dictionary *learned = name || FAIL_MEMORY(why) ? learn(&plan, path, why) : NULL;
    why->subject = path; /* which outlives the copy */
    free(name);
    return learned;
}
