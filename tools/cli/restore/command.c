#include "commands.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "file.h"
#include "learn/run.h"
#include "support/signal_guard.h"

#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: unclip restore [OPTIONS] IN OUT\n"
    "       unclip restore [OPTIONS] --out-dir FOLDER IN...\n"
    "\n"
    "Repairs clipped audio. The output has the input's length, timing, format and tags, and audio that\n"
    "is not clipped keeps its samples. An integer file is turned down as a whole where the restored peaks\n"
    "need room. IN or OUT may be - for a WAV pipe. With --damage, it repairs other harm in its place.\n"
    "\n"
    "Examples:\n"
    "  unclip restore interview.wav repaired.wav\n"
    "  unclip restore --preset archive --threshold -6 interview.wav repaired.flac\n"
    "  unclip restore --damage quantize --bits 8 interview.wav repaired.wav\n"
    "  unclip restore --out-dir repaired archive/\n"
    "  ffmpeg -i show.m4a -f wav - | unclip restore --limit on - - | ffmpeg -i - repaired.m4a\n"
    "\n"
    "Options:\n" DAMAGE_HELP
    "  --adapt                  First learn a dense dictionary from the input itself; slow\n"
    "  --out-dir FOLDER         Write each input there; an input may be a folder\n"
    "  --format TYPE[,SAMPLES]  wav, rf64, aiff, flac, w64, caf, au, ogg, opus, mp3 or raw, and/or\n"
    "                           8, 16, 24, 32, float or double (default: by OUT's name, and as IN)\n"
    "  --jobs N                 Files to work on at once (default: one per core)\n"
    "  --quiet                  Print only warnings and errors\n"
    "\n"
    "Parameters:\n";

typedef struct {
    char *out;
    restore_order order;
    bool is_done;
    restore_result result;
    failure why;
} task;

typedef struct {
    arguments given;
    tuning tune;
    const char *folder;
    format_request format;
    size_t jobs;
    bool adapts;
    input_list inputs;
    task *tasks;
} command;

static bool is_bypassed(const command *call)
{
    return call->tune.settings.value[UNCLIP_BYPASS] != 0;
}

static bool adapt_and_restore(const command *call, task *one, job *progress)
{
    tuning own = call->tune;
    own.dictionary = own.loaded =
        adapt_dictionary(one->order.in, own.dictionary, &own.settings, &own.damage, call->jobs, &one->why);
    restore_order order = one->order;
    order.tune = &own;
    const bool is_done = own.loaded && restore_file(&order, progress, &one->result, &one->why);
    tuning_free(&own);
    return is_done;
}

static void work(size_t index, job *progress, void *context)
{
    const command *call = context;
    task *one = &call->tasks[index];
    one->is_done = (!call->folder || make_parents(one->out, &one->why)) &&
                   (call->adapts ? adapt_and_restore(call, one, progress)
                                 : restore_file(&one->order, progress, &one->result, &one->why));
}

static bool is_for_clipping(const command *call)
{
    return call->tune.damage.kind == UNCLIP_DAMAGE_CLIP;
}

static void describe_repair(const command *call, const restore_result *result, char *line, size_t size)
{
    const verdict *judged = &result->judged;
    phrase damage = verdict_phrase(judged);
    if (!is_for_clipping(call)) {
        unclip_damage_describe(&call->tune.damage, damage.text, sizeof damage.text);
    }
    text_append(line, size, "%s%s", is_for_clipping(call) || result->damaged_percent > 0 ? "" : "no ",
                damage.text);
    if (result->damaged_percent > 0) {
        text_append(line, size, ", %s of samples %s", percent_phrase(result->damaged_percent).text,
                    is_bypassed(call) ? "left as they are (bypass)" : "repaired");
    }
    if (!is_for_clipping(call) && judged->clipped_samples > 0) {
        text_append(line, size, "; it also has %s, which needs a run of its own",
                    verdict_phrase(judged).text);
    }
}

static void report(size_t index, void *context)
{
    const command *call = context;
    const task *one = &call->tasks[index];
    const restore_result *result = &one->result;
    if (!one->is_done) {
        say_problem(&one->why);
        return;
    }
    warn_of_missed_threshold(result->name, &result->judged);
    if (result->invalid_samples > 0) {
        say_warning(result->name, "%llu samples were NaN, infinite or absurdly large, and became silence",
                    (unsigned long long)result->invalid_samples);
    }
    char line[512] = "";
    describe_repair(call, result, line, sizeof line);
    if (result->gain_db < 0) {
        const encoding type = result->format.encoding;
        text_append(line, sizeof line, "; turned down by %.2f dB so that the peaks fit %s%s",
                    -result->gain_db,
                    type == ENCODING_LOSSY ? container_name(result->format.container) : encoding_name(type),
                    type == ENCODING_LOSSY ? "" : " samples");
    } else if (result->peak > 1) {
        text_append(line, sizeof line, "; the peak is %.2f dB above full scale", to_db(result->peak));
    }
    if (result->limiter_cut_db >= 0.005) {
        text_append(line, sizeof line, "; the limiter cut up to %.2f dB", result->limiter_cut_db);
    }
    say(result->name, "%s", line);
}

static int summarize(const command *call, double elapsed)
{
    size_t done = 0;
    size_t damaged = 0;
    double seconds = 0;
    for (size_t i = 0; i < call->inputs.count; i++) {
        const task *one = &call->tasks[i];
        done += one->is_done;
        damaged += one->is_done && one->result.damaged_percent > 0;
        seconds += one->result.seconds;
    }
    const size_t failed = call->inputs.count - done;
    const phrase time =
        make_phrase("%s of audio in %s", duration_phrase(seconds).text, duration_phrase(elapsed).text);
    if (call->folder) {
        say(NULL, "wrote %zu of %zu files to %s (%zu %s, %zu clean, %zu failed): %s", done,
            call->inputs.count, call->folder, damaged, is_for_clipping(call) ? "clipped" : "damaged",
            done - damaged, failed, time.text);
    } else if (done > 0) {
        const audio_format *format = &call->tasks[0].result.format;
        const char *out = call->tasks[0].out;
        say(NULL, "wrote %s (%s, %s): %s", strcmp(out, "-") == 0 ? "standard output" : out,
            container_name(format->container), encoding_name(format->encoding), time.text);
    }
    return failed > 0 ? EXIT_FAILED : EXIT_DONE;
}

/* Lossy input becomes WAV, since coding it again would add damage. */
static char *new_path_in_folder(const command *call, const input_file *input)
{
    const container named = container_for_path(input->path);
    const container asked = call->format.container;
    const char *suffix = NULL;
    if (asked != CONTAINER_OTHER) {
        suffix =
            strcmp(container_suffix(asked), container_suffix(named)) == 0 ? NULL : container_suffix(asked);
    } else if (named == CONTAINER_OTHER ? *suffix_of(input->path) : container_is_lossy(named)) {
        suffix = container_suffix(CONTAINER_WAV);
    }
    return new_mirrored_path(call->folder, input, suffix, false);
}

/* A pipe cannot wait for the loudest peak, so there the limiter makes the room. */
static bool limit_integer_pipe(command *call, const task *one, failure *why)
{
    if (!is_stream_path(one->out) || !encoding_is_integer(one->order.format.encoding)) {
        return true;
    }
    for (size_t i = 0; i < call->given.parameter_count; i++) {
        if (call->given.parameters[i].param == UNCLIP_LIMIT && call->tune.settings.value[UNCLIP_LIMIT] == 0) {
            return FAIL(why, "integers in a pipe need the limiter, or the restored peaks would clip again");
        }
    }
    unclip_settings_set(&call->tune.settings, UNCLIP_LIMIT, 1);
    return true;
}

static bool plan_tasks(command *call, failure *why)
{
    const size_t count = call->inputs.count;
    const char **outputs = calloc(count, sizeof *outputs);
    call->tasks = calloc(count, sizeof *call->tasks);
    bool is_fine = (outputs && call->tasks) || FAIL_MEMORY(why);
    for (size_t i = 0; is_fine && i < count; i++) {
        const input_file *input = &call->inputs.files[i];
        task *one = &call->tasks[i];
        outputs[i] = one->out = call->folder ? new_path_in_folder(call, input) : strdup(call->given.files[1]);
        one->order = (restore_order){input->path, one->out, call->format, &call->tune};
        is_fine = (one->out || FAIL_MEMORY(why)) &&
                  complete_format_request(&one->order.format, input->path, one->out, why) &&
                  limit_integer_pipe(call, one, why);
    }
    is_fine = is_fine && check_outputs(&call->inputs, outputs, count, why);
    free(outputs);
    return is_fine;
}

static bool check_files(const command *call, failure *why)
{
    const arguments *given = &call->given;
    if (!call->folder) {
        if (given->file_count != 2) {
            return FAIL(why, "restore takes IN and OUT, or --out-dir and any number of inputs");
        }
        const char *folder = is_folder(given->files[0]) ? given->files[0] : given->files[1];
        return !is_folder(folder) ||
               FAIL_ABOUT(why, folder, "this is a folder; use --out-dir to work with folders");
    }
    for (size_t i = 0; i < given->file_count; i++) {
        if (strcmp(given->files[i], "-") == 0) {
            return FAIL(why, "a pipe has no name to take into --out-dir; give IN and OUT");
        }
    }
    return given->file_count > 0 || FAIL(why, "--out-dir needs at least one input");
}

static bool prepare_adapting(command *call, failure *why)
{
    if (call->tune.preset) {
        return FAIL(why, "--adapt learns a dense dictionary, so it takes no --preset");
    }
    if (is_stream_path(call->given.files[0])) {
        return FAIL(why, "--adapt reads the input twice, so it needs a file and not a pipe");
    }
    call->tune.dictionary_path = call->tune.dictionary_path ? call->tune.dictionary_path : UNCLIP_DCT_NAME;
    return true;
}

static int restore(command *call, int argc, char **argv)
{
    const char *format = NULL;
    const char *jobs = NULL;
    bool is_quiet = false;
    const option options[] = {
        {"preset", &call->tune.preset, NULL},
        {"dictionary", &call->tune.dictionary_path, NULL},
        DAMAGE_OPTIONS(call->tune.damage_texts),
        {"adapt", NULL, &call->adapts},
        {"out-dir", &call->folder, NULL},
        {"format", &format, NULL},
        {"jobs", &jobs, NULL},
        {"quiet", NULL, &is_quiet},
        {0},
    };
    arguments *given = &call->given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, UNCLIP_PARAM_COUNT}, given);
    if (given->wants_help) {
        tuning_print_help(stdout);
    }
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    if (!check_files(call, &why) || !parse_jobs(jobs, &call->jobs, &why) ||
        (call->adapts && !prepare_adapting(call, &why)) ||
        (format && !parse_format_request(format, &call->format, &why))) {
        return refuse_call(given, &why);
    }
    const int status = tuning_resolve(&call->tune, given);
    if (status != EXIT_DONE) {
        return status;
    }
    if (call->adapts && !unclip_dictionary_is_dense(call->tune.dictionary)) {
        failure_about(&why, call->tune.dictionary_path,
                      "--adapt starts from a dense dictionary, and this is none");
        return refuse_call(given, &why);
    }
    if (!collect_inputs(&call->inputs, given->files, call->folder ? given->file_count : 1, call->folder,
                        &why)) {
        say_problem(&why);
        return EXIT_FAILED;
    }
    if (!plan_tasks(call, &why)) {
        return refuse_call(given, &why);
    }
    if (is_quiet) {
        keep_quiet();
    }
    guard_against_signals();
    /* Learning uses all the jobs on one file. */
    const size_t files_at_once = call->adapts ? 1 : call->jobs;
    return summarize(call, run_batch(&call->inputs, files_at_once, (batch_task){work, report, call}));
}

int restore_main(int argc, char **argv)
{
    command call = {0};
    const int status = restore(&call, argc, argv);
    for (size_t i = 0; call.tasks && i < call.inputs.count; i++) {
        free(call.tasks[i].out);
    }
    free(call.tasks);
    free_inputs(&call.inputs);
    tuning_free(&call.tune);
    return status;
}
