#include "commands.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "learn/run.h"
#include "selection.h"
#include "support/signal_guard.h"
#include "task.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char help[] =
    "Usage: unclip restore [OPTIONS] IN OUT\n"
    "       unclip restore [OPTIONS] --out-dir FOLDER IN...\n"
    "\n"
    "Repairs clipped audio, also in a video. The output has the input's length, timing, format and tags,\n"
    "and audio that is not clipped keeps its samples. An integer file is turned down as a whole where the\n"
    "restored peaks need room, unless --loudness is given. IN or OUT may be - for a pipe. With --damage, it\n"
    "repairs other harm in place of clipping.\n"
    "\n"
    "Examples:\n"
    "  unclip restore interview.wav repaired.wav\n"
    "  unclip restore --preset archive --threshold -6 interview.wav repaired.flac\n"
    "  unclip restore --loudness -16 show.m4a repaired.m4a\n"
    "  unclip restore --from 0.1 --to 1:30 interview.wav repaired.wav\n"
    "  unclip restore --damage quantize --bits 8 interview.wav repaired.wav\n"
    "  unclip restore --only-clipped --resume --out-dir repaired archive/\n"
    "\n"
    "Options:\n" DAMAGE_HELP
    "  --adapt                  First learn a dense dictionary from the input itself; slow\n"
    "  --from TIME              Repair only from here on, such as 62.5 or 1:02.5\n"
    "  --to TIME                Repair only up to here\n"
    "  --labels FILE|FOLDER     Repair only the passages that scan or Audacity has labelled\n"
    "  --loudness keep|LUFS     Give the output the input's loudness, or this one, and fit the peaks\n"
    "                           under the ceiling\n"
    "  --out-dir FOLDER         Write each input there; an input may be a folder\n"
    "  --only-clipped           Write nothing for a file that is clean\n"
    "  --resume                 Skip each input whose output is there and is not older\n"
    "  --format TYPE[,SAMPLES]  wav, rf64, aiff, flac, w64, caf, au, ogg, opus, mp3 or raw, and/or\n"
    "                           8, 16, 24, 32, float or double (default: by OUT's name, and as "
    "IN)\n" SOURCE_HELP "  --json                   Print a line of JSON for each file, as scan does\n"
    "  --jobs N                 Files to work on at once (default: one per core)\n"
    "  --quiet                  Print only warnings and errors\n"
    "\n"
    "Parameters:\n";

#define QUIETEST_LUFS (-60)

/* Outputs appear whole or not at all, so one that is there is finished. */
static bool is_finished(const task *one)
{
    struct stat in;
    struct stat out;
    return stat(one->order.in, &in) == 0 && stat(one->out, &out) == 0 && S_ISREG(out.st_mode) &&
           out.st_size > 0 &&
           (out.st_mtime != in.st_mtime ? out.st_mtime > in.st_mtime
                                        : out.st_mtim.tv_nsec >= in.st_mtim.tv_nsec);
}

static bool has_clipping(const scan_result *scanned, const GArray *selection)
{
    for (size_t i = 0; i < scanned->passages->len; i++) {
        const passage *clipped = passage_at(scanned->passages, i);
        if (selection_touches(selection, clipped->start, clipped->end)) {
            return true;
        }
    }
    return false;
}

static bool repair(const restore_call *call, task *one, restore_order order, job *progress)
{
    tuning own = call->tune;
    own.loaded = NULL;
    order.tune = &own;
    if (call->adapts) {
        own.dictionary = own.loaded =
            adapt_dictionary(order.in, own.dictionary, &own.settings, &own.damage, call->jobs, &one->why);
    }
    scan_result **scanned = call->wants_json && !one->scanned ? &one->scanned : NULL;
    const bool is_done = own.dictionary && (!call->folder || make_parents(one->out, &one->why)) &&
                         restore_file(&order, progress, &one->result, scanned, &one->why);
    tuning_free(&own);
    return is_done;
}

static outcome repair_if_asked(const restore_call *call, task *one, const GArray *selection, job *progress)
{
    if (call->only_clipped) {
        one->scanned = scan_file(one->order.in, &call->tune, DEFAULT_SILENCE, false, progress, &one->why);
        if (!one->scanned) {
            return OUTCOME_FAILED;
        }
        one->result.seconds = one->scanned->seconds;
        one->result.judged = one->scanned->all.judged;
        if (!has_clipping(one->scanned, selection)) {
            return OUTCOME_CLEAN;
        }
    }
    restore_order order = one->order;
    order.selection = selection;
    return repair(call, one, order, progress) ? OUTCOME_WRITTEN : OUTCOME_FAILED;
}

static void work(size_t index, job *progress, void *context)
{
    const restore_call *call = context;
    task *one = &call->tasks[index];
    if (call->resumes && is_finished(one)) {
        one->outcome = OUTCOME_FINISHED;
    } else if (!call->labels_folder) {
        one->outcome = repair_if_asked(call, one, call->selection, progress);
    } else {
        one->labels = new_mirrored_path(call->labels_folder, &call->inputs.files[index], "txt", true);
        g_autoptr(GArray) selection =
            one->labels || FAIL_MEMORY(&one->why) ? new_selection(one->labels, call->range, &one->why) : NULL;
        one->outcome = selection ? repair_if_asked(call, one, selection, progress) : OUTCOME_FAILED;
    }
}

static void report(size_t index, void *context)
{
    const restore_call *call = context;
    task *one = &call->tasks[index];
    report_task(call, one);
    scan_result_free(g_steal_pointer(&one->scanned));
}

static bool check_files(const restore_call *call, failure *why)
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

static bool prepare_adapting(restore_call *call, failure *why)
{
    call->tune.dictionary_path = call->tune.dictionary_path ? call->tune.dictionary_path : UNCLIP_DCT_NAME;
    return !call->tune.preset || FAIL(why, "--adapt learns a dense dictionary, so it takes no --preset");
}

static bool parse_loudness(restore_call *call, const char *text, bool has_passages, failure *why)
{
    if (has_passages) {
        return FAIL(why, "--loudness changes the whole file, so it goes with no --from, --to or --labels");
    }
    if (has_parameter(&call->given, UNCLIP_GAIN) ||
        (has_parameter(&call->given, UNCLIP_LIMIT) && call->tune.settings.value[UNCLIP_LIMIT] == 0)) {
        return FAIL(why,
                    "--loudness sets the gain and needs the limiter, so it takes no --gain or --limit off");
    }
    call->order.loudness = is_among(text, "keep") ? LOUDNESS_OF_INPUT : LOUDNESS_STATED;
    /* The gain would have to make up for a cut around the peaks, and so raise the clean passages. */
    if (call->order.loudness == LOUDNESS_OF_INPUT && call->tune.settings.value[UNCLIP_FIT] != 0 &&
        !has_parameter(&call->given, UNCLIP_HEADROOM)) {
        unclip_settings_set(&call->tune.settings, UNCLIP_HEADROOM, 0);
    }
    return call->order.loudness == LOUDNESS_OF_INPUT ||
           parse_number("--loudness", text, "LUFS", QUIETEST_LUFS, 0, &call->order.target_lufs, why) ||
           FAIL(why, "--loudness takes keep, or %d to 0 LUFS, not '%s'", QUIETEST_LUFS, text);
}

static bool check_tuning(const restore_call *call, failure *why)
{
    if (call->adapts && !unclip_dictionary_is_dense(call->tune.dictionary)) {
        return FAIL_ABOUT(why, call->tune.dictionary_path,
                          "--adapt starts from a dense dictionary, and this is none");
    }
    return !call->only_clipped || call->tune.damage.kind == UNCLIP_DAMAGE_CLIP ||
           FAIL(why, "--only-clipped goes with no other --damage than clip");
}

static int run_tasks(restore_call *call, const char *labels, bool has_passages)
{
    failure why;
    if (labels && is_folder(labels)) {
        call->labels_folder = labels;
    } else if (has_passages) {
        call->selection = new_selection(labels, call->range, &why);
    }
    if ((has_passages && !call->labels_folder && !call->selection) ||
        !collect_inputs(&call->inputs, call->given.files, call->folder ? call->given.file_count : 1,
                        call->folder, &why)) {
        say_problem(&why);
        return EXIT_FAILED;
    }
    if (!plan_tasks(call, &why)) {
        return refuse_call(&call->given, &why);
    }
    guard_against_signals();
    /* Learning uses all the jobs on one file. */
    const size_t files_at_once = call->adapts ? 1 : call->jobs;
    return summarize_tasks(call, run_batch(&call->inputs, files_at_once, (batch_task){work, report, call}));
}

static int restore(restore_call *call, int argc, char **argv)
{
    struct {
        const char *format, *jobs, *from, *to, *labels, *loudness;
    } texts = {0};
    bool is_quiet = false;
    const option options[] = {
        {"preset", &call->tune.preset, NULL},
        {"dictionary", &call->tune.dictionary_path, NULL},
        DAMAGE_OPTIONS(call->tune.damage_texts),
        {"adapt", NULL, &call->adapts},
        {"from", &texts.from, NULL},
        {"to", &texts.to, NULL},
        {"labels", &texts.labels, NULL},
        {"loudness", &texts.loudness, NULL},
        {"out-dir", &call->folder, NULL},
        {"only-clipped", NULL, &call->only_clipped},
        {"resume", NULL, &call->resumes},
        {"format", &texts.format, NULL},
        SOURCE_OPTIONS,
        {"json", NULL, &call->wants_json},
        {"jobs", &texts.jobs, NULL},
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
    if (!check_files(call, &why) || !parse_jobs(texts.jobs, &call->jobs, &why) ||
        !parse_source_options(&why) || !parse_range(texts.from, texts.to, &call->range, &why) ||
        (call->adapts && !prepare_adapting(call, &why)) ||
        (texts.format && !parse_format_request(texts.format, &call->order.format, &why))) {
        return refuse_call(given, &why);
    }
    const int status = tuning_resolve(&call->tune, given);
    if (status != EXIT_DONE) {
        return status;
    }
    const bool has_passages = texts.from || texts.to || texts.labels;
    if (!check_tuning(call, &why) ||
        (texts.loudness && !parse_loudness(call, texts.loudness, has_passages, &why))) {
        return refuse_call(given, &why);
    }
    if (is_quiet) {
        keep_quiet();
    }
    return run_tasks(call, texts.labels, has_passages);
}

int restore_main(int argc, char **argv)
{
    restore_call call = {0};
    const int status = restore(&call, argc, argv);
    for (size_t i = 0; call.tasks && i < call.inputs.count; i++) {
        free(call.tasks[i].out);
        free(call.tasks[i].labels);
    }
    g_free(call.tasks);
    if (call.selection) {
        g_array_unref(call.selection);
    }
    free_inputs(&call.inputs);
    tuning_free(&call.tune);
    return status;
}
