#include "commands.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "run.h"
#include "support/damage_flags.h"
#include "support/signal_guard.h"
#include "support/text.h"
#include "support/tuning.h"

static const char help[] =
    "Usage: unclip learn [OPTIONS] -o FILE.ucd IN...\n"
    "\n"
    "Learns a dense dictionary from clean or damaged audio, for --dictionary in restore and unclipd. It\n"
    "starts from the DCT, and needs no clean original. An input may be a folder, or - for a WAV pipe. All\n"
    "must have one sample rate. The same inputs and seed give the same dictionary on any number of cores.\n"
    "The presets usually repair better than a learned dictionary, so compare before you rely on one.\n"
    "\n"
    "Examples:\n"
    "  unclip learn -o station.ucd archive/\n"
    "  unclip learn --threshold -6 --frame 512 --atoms 1024 --rounds 5 -o voice.ucd interview.wav\n"
    "  unclip learn --damage quantize --bits 8 -o old.ucd interview.wav\n"
    "\n"
    "Options:\n"
    "  --output FILE            The .ucd file to write; -o for short\n"
    "  --frame N                Samples in an atom (16 to 2048, default 256)\n"
    "  --atoms N                Atoms to learn (up to 4096, default 512)\n"
    "  --sparsity N             Atoms that code one frame (default 32)\n"
    "  --rounds N               Rounds of coding and updating (default 50); 0 gives the DCT\n"
    "  --examples N             The most frames to draw, which bounds time and memory (default 8192)\n"
    "  --seed N                 Chooses the draw (default 0)\n"
    "  --rate HZ                Learn from the files at this rate, and leave out the others\n"
    "  --threshold DB           The clip level in dBFS, or auto (default)\n" DAMAGE_HELP
    "  --jobs N                 Threads (default: one per core)\n"
    "  --quiet                  Print only warnings and errors\n"
    "\n"
    "--threshold-negative, --threshold-offset and --auto work as in restore.\n";

enum {
    FRAME,
    ATOMS,
    SPARSITY,
    ROUNDS,
    EXAMPLES,
    SEED,
    RATE,
    COUNTS
};

static const struct {
    const char *name;
    uint32_t least, most, initial;
} count_rules[COUNTS] = {
    [FRAME] = {"frame", 16, UNCLIP_MAX_FRAME, 256},         [ATOMS] = {"atoms", 1, UNCLIP_MAX_ATOMS, 512},
    [SPARSITY] = {"sparsity", 1, UNCLIP_MAX_ATOMS, 32},     [ROUNDS] = {"rounds", 0, 10000, DEFAULT_ROUNDS},
    [EXAMPLES] = {"examples", 1, 131072, DEFAULT_EXAMPLES}, [SEED] = {"seed", 0, UINT32_MAX, 0},
    [RATE] = {"rate", UNCLIP_MIN_RATE, UNCLIP_MAX_RATE, 0},
};

typedef struct {
    arguments given;
    const char *output, *jobs, *count_texts[COUNTS];
    bool is_quiet;
    uint32_t counts[COUNTS];
    tuning tune;
    input_list inputs;
    learning_plan plan;
    unclip_dictionary *start, *learned;
} command;

static bool parse_counts(command *call, failure *why)
{
    uint32_t *counts = call->counts;
    for (size_t i = 0; i < COUNTS; i++) {
        const char *text = call->count_texts[i];
        counts[i] = count_rules[i].initial;
        if (text && !parse_count(make_phrase("--%s", count_rules[i].name).text, text, count_rules[i].least,
                                 count_rules[i].most, &counts[i], why)) {
            return false;
        }
    }
    if (counts[FRAME] * counts[ATOMS] > UNCLIP_MAX_DENSE_VALUES) {
        return FAIL(why, "a frame of %u samples allows at most %u atoms", counts[FRAME],
                    UNCLIP_MAX_DENSE_VALUES / counts[FRAME]);
    }
    return (counts[SPARSITY] <= counts[ATOMS] && counts[SPARSITY] < counts[FRAME]) ||
           FAIL(why, "--sparsity is %u, and must be under --frame (%u) and at most --atoms (%u)",
                counts[SPARSITY], counts[FRAME], counts[ATOMS]);
}

static bool check_files(const command *call, failure *why)
{
    if (!call->output || call->given.file_count == 0) {
        return FAIL(why, "learn takes -o FILE.ucd and at least one input");
    }
    size_t pipes = 0;
    for (size_t i = 0; i < call->given.file_count; i++) {
        pipes += strcmp(call->given.files[i], "-") == 0;
    }
    return (pipes <= 1 || FAIL(why, "only one of the files can be standard input")) &&
           check_report_name("output", call->output, "ucd", why);
}

static int parse(command *call, int argc, char **argv)
{
    static char long_form[] = "--output";
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        argv[i] = strcmp(argv[i], "-o") == 0 ? long_form : argv[i];
    }
    option options[] = {[COUNTS] = {"output", &call->output, NULL},
                        DAMAGE_OPTIONS(call->tune.damage_texts),
                        {"jobs", &call->jobs, NULL},
                        {"quiet", NULL, &call->is_quiet},
                        {0}};
    for (size_t i = 0; i < COUNTS; i++) {
        options[i] = (option){count_rules[i].name, &call->count_texts[i], NULL};
    }
    const int early_status =
        parse_arguments(argc, argv, (syntax){help, options, UNCLIP_AUTO + 1}, &call->given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    if (!check_files(call, &why) || !parse_counts(call, &why) ||
        !parse_jobs(call->jobs, &call->plan.jobs, &why)) {
        return refuse_call(&call->given, &why);
    }
    const int status = tuning_resolve(&call->tune, &call->given);
    return status == EXIT_DONE ? CARRY_ON : status;
}

static bool learn_into(command *call, safe_file *file, failure *why)
{
    const uint32_t *counts = call->counts;
    if (unclip_dictionary_dct(&call->start, counts[FRAME], counts[ATOMS], counts[SPARSITY]) != UNCLIP_OK) {
        return FAIL_MEMORY(why);
    }
    learning_plan *plan = &call->plan;
    plan->inputs = &call->inputs;
    plan->settings = &call->tune.settings;
    plan->damage = call->tune.damage;
    plan->start = call->start;
    plan->rate_hz = counts[RATE];
    plan->rounds = counts[ROUNDS];
    plan->seed = counts[SEED];
    plan->most_examples = counts[EXAMPLES];
    call->learned = learn_dictionary(plan, why);
    if (!call->learned || !safe_file_write(file, call->learned, unclip_dictionary_size(call->learned), why) ||
        !safe_file_commit(file, why)) {
        return false;
    }
    say(NULL, "wrote %s: %u atoms of %u samples, for %u Hz", call->output, counts[ATOMS], counts[FRAME],
        unclip_dictionary_dense_facts(call->learned).rate_hz);
    return true;
}

static int learn(command *call, int argc, char **argv)
{
    const int early_status = parse(call, argc, argv);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    if (!collect_inputs(&call->inputs, call->given.files, call->given.file_count, NULL, &why)) {
        say_problem(&why);
        return EXIT_FAILED;
    }
    if (!check_outputs(&call->inputs, &call->output, 1, &why)) {
        return refuse_call(&call->given, &why);
    }
    if (call->is_quiet) {
        keep_quiet();
    }
    guard_against_signals();
    /* Opened first, so that a place that cannot be written costs no work. */
    safe_file file;
    const bool is_done = safe_file_open(&file, call->output, &why) && learn_into(call, &file, &why);
    if (!is_done) {
        say_problem(&why);
    }
    safe_file_close(&file);
    return is_done ? EXIT_DONE : EXIT_FAILED;
}

int learn_main(int argc, char **argv)
{
    command call = {0};
    const int status = learn(&call, argc, argv);
    unclip_dictionary_free(call.start);
    unclip_dictionary_free(call.learned);
    free_inputs(&call.inputs);
    tuning_free(&call.tune);
    return status;
}
