#include "commands.h"
#include "common/safe_file.h"
#include "report.h"
#include "support/signal_guard.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: unclip scan [OPTIONS] IN...\n"
    "\n"
    "Reports the share of clipped samples, the kind and level of the clipping, the clipped passages,\n"
    "silences, dead channels, peak, true peak and loudness of files, of folders with all that is in them,\n"
    "or of a pipe (-). It changes nothing.\n"
    "\n"
    "Examples:\n"
    "  unclip scan archive/\n"
    "  unclip scan --json --fail-above 50 interview.wav\n"
    "  unclip scan --labels clipped.txt --picture clipped.png interview.wav\n"
    "\n"
    "Options:\n"
    "  --json                   Print a line of JSON for each file, in place of the table\n"
    "  --csv                    Print a row of CSV for each file, in place of the table\n"
    "  --passages               List every passage in the table, and not only a file's first three\n"
    "  --fail-above PERCENT     Exit with status 3 if a file has a greater share of clipped samples\n"
    "  --silence SECONDS        The shortest silence or dead channel to list (default: 20)\n"
    "  --silence-level DBFS     The peak under which there is no sound (default: -60)\n"
    "  --labels FILE|FOLDER/    Write the passages as a label track for Audacity\n"
    "  --picture FILE|FOLDER/   Draw the waveform and the passages as PNG\n" SOURCE_HELP
    "  --jobs N                 Files to work on at once (default: one per core)\n"
    "  --quiet                  Print no progress and no summary\n"
    "\n"
    "--threshold, --threshold-negative, --threshold-offset, --auto, --preset and --dictionary work as\n"
    "they do for restore.\n";

#define FIRST_PASSAGES 3

enum {
    LABELS,
    PICTURE,
    REPORT_KINDS
};

static const struct {
    const char *option, *suffix;
    bool (*write)(const scan_result *result, const char *path, failure *why);
} report_kinds[REPORT_KINDS] = {{"labels", "txt", write_labels}, {"picture", "png", draw_scan}};

typedef struct {
    char *reports[REPORT_KINDS]; /* their paths, where they are wanted */
    scan_result *result;
    bool has_failed;
    failure why;
} task;

typedef struct {
    arguments given;
    tuning tune;
    const char *targets[REPORT_KINDS];
    bool wants_json, wants_csv, wants_passages;
    void (*print_object)(json_t *report); /* NULL for the table */
    double limit_percent;
    silence_rule silence;
    input_list inputs;
    task *tasks;
    size_t scanned, clipped, over_limit, failed;
    double seconds;
} command;

static void work(size_t index, job *progress, void *context)
{
    const command *call = context;
    task *one = &call->tasks[index];
    one->result = scan_file(call->inputs.files[index].path, &call->tune, call->silence, one->reports[PICTURE],
                            progress, &one->why);
    one->has_failed = !one->result;
    for (size_t kind = 0; kind < REPORT_KINDS && !one->has_failed; kind++) {
        const char *path = one->reports[kind];
        one->has_failed = path && !(make_parents(path, &one->why) &&
                                    report_kinds[kind].write(one->result, path, &one->why));
    }
}

static void report_result(command *call, const scan_result *result, const char *path)
{
    if (call->print_object) {
        call->print_object(scan_json(result, path));
    } else {
        if (call->scanned == 0) {
            print_table_head();
        }
        print_table_row(result, call->wants_passages ? SIZE_MAX : FIRST_PASSAGES);
    }
    warn_of_missed_threshold(result->name, &result->all.judged);
    if (result->all.invalid_samples > 0) {
        say_warning(result->name,
                    "%llu samples are no audio (NaN, infinite or past +120 dBFS), and count as silence",
                    (unsigned long long)result->all.invalid_samples);
    }
    call->scanned++;
    call->clipped +=
        result->all.judged.clipped_samples > 0 || result->all.judged.kind == UNCLIP_KIND_OVERLOAD;
    const bool is_overloaded = result->all.judged.kind == UNCLIP_KIND_OVERLOAD;
    call->over_limit += (is_overloaded ? 100 : result->all.judged.clipped_percent) > call->limit_percent;
    call->seconds += result->seconds;
}

static void report(size_t index, void *context)
{
    command *call = context;
    task *one = &call->tasks[index];
    const char *path = call->inputs.files[index].path;
    if (one->result) {
        report_result(call, one->result, path);
    } else if (call->print_object) {
        call->print_object(failure_json(&one->why, path));
    }
    if (one->has_failed) {
        say_problem(&one->why);
        call->failed++;
    }
    scan_result_free(one->result);
    one->result = NULL;
}

static int summarize(const command *call, double elapsed)
{
    const phrase over = isinf(call->limit_percent)
                            ? (phrase){""}
                            : make_phrase(", %zu above %g %%", call->over_limit, call->limit_percent);
    say(NULL, "scanned %zu of %zu files (%zu clipped%s, %zu failed%s): %s of audio in %s", call->scanned,
        call->inputs.count, call->clipped, over.text, call->failed,
        count_phrase(call->inputs.passed_over, "more passed over").text, duration_phrase(call->seconds).text,
        duration_phrase(elapsed).text);
    return call->failed > 0 ? EXIT_FAILED : call->over_limit > 0 ? EXIT_OVER_LIMIT : EXIT_DONE;
}

static bool name_report(const command *call, size_t index, size_t kind, failure *why)
{
    const char *target = call->targets[kind];
    const char *option_name = report_kinds[kind].option;
    char **path = &call->tasks[index].reports[kind];
    if (is_folder(target) || target[strlen(target) - 1] == '/') {
        *path = new_mirrored_path(target, &call->inputs.files[index], report_kinds[kind].suffix, true);
    } else if (call->inputs.count > 1) {
        return FAIL_ABOUT(why, target,
                          "with several inputs, --%s takes a folder; end a new one's name with /",
                          option_name);
    } else if (check_report_name(option_name, target, report_kinds[kind].suffix, why)) {
        *path = strdup(target);
    } else {
        return false;
    }
    return *path || FAIL_MEMORY(why);
}

static bool plan_tasks(command *call, failure *why)
{
    const size_t count = call->inputs.count * REPORT_KINDS;
    const char **outputs = calloc(count, sizeof *outputs);
    call->tasks = calloc(call->inputs.count, sizeof *call->tasks);
    bool is_fine = (outputs && call->tasks) || FAIL_MEMORY(why);
    for (size_t i = 0; is_fine && i < count; i++) {
        const size_t index = i / REPORT_KINDS;
        const size_t kind = i % REPORT_KINDS;
        is_fine = !call->targets[kind] || name_report(call, index, kind, why);
        outputs[i] = call->tasks[index].reports[kind];
    }
    is_fine = is_fine && check_outputs(&call->inputs, outputs, count, why);
    free(outputs);
    return is_fine;
}

static bool parse_silence(const char *length, const char *level, silence_rule *rule, failure *why)
{
    double dbfs = to_db(rule->level);
    if ((length &&
         !parse_number("--silence", length, "s", SHORTEST_SILENCE_SECONDS, 86400, &rule->seconds, why)) ||
        (level && !parse_number("--silence-level", level, "dBFS", -120, 0, &dbfs, why))) {
        return false;
    }
    rule->level = from_db(dbfs);
    return true;
}

static int scan(command *call, int argc, char **argv)
{
    const char *limit = NULL;
    const char *silence = NULL;
    const char *silence_level = NULL;
    const char *jobs_text = NULL;
    bool is_quiet = false;
    const option options[] = {
        {"preset", &call->tune.preset, NULL},
        {"dictionary", &call->tune.dictionary_path, NULL},
        {"labels", &call->targets[LABELS], NULL},
        {"picture", &call->targets[PICTURE], NULL},
        {"json", NULL, &call->wants_json},
        {"csv", NULL, &call->wants_csv},
        {"passages", NULL, &call->wants_passages},
        {"fail-above", &limit, NULL},
        {"silence", &silence, NULL},
        {"silence-level", &silence_level, NULL},
        SOURCE_OPTIONS,
        {"jobs", &jobs_text, NULL},
        {"quiet", NULL, &is_quiet},
        {0},
    };
    arguments *given = &call->given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, UNCLIP_AUTO + 1}, given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    size_t jobs = 1;
    if (!(given->file_count > 0 || FAIL(&why, "scan needs at least one file or folder")) ||
        (call->wants_json && call->wants_csv && !FAIL(&why, "choose one of --json and --csv")) ||
        !parse_source_options(&why) || !parse_jobs(jobs_text, &jobs, &why) ||
        !parse_silence(silence, silence_level, &call->silence, &why) ||
        (limit && !parse_number("--fail-above", limit, "%", 0, 100, &call->limit_percent, &why))) {
        return refuse_call(given, &why);
    }
    const int status = tuning_resolve(&call->tune, given);
    if (status != EXIT_DONE) {
        return status;
    }
    if (!collect_inputs(&call->inputs, given->files, given->file_count, NULL, &why)) {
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
    call->print_object = call->wants_csv ? print_csv_row : call->wants_json ? print_json_line : NULL;
    if (call->wants_csv) {
        print_csv_head();
    }
    return summarize(call, run_batch(&call->inputs, jobs, (batch_task){work, report, call}));
}

int scan_main(int argc, char **argv)
{
    command call = {.limit_percent = INFINITY, .silence = DEFAULT_SILENCE};
    const int status = scan(&call, argc, argv);
    for (size_t i = 0; call.tasks && i < call.inputs.count * REPORT_KINDS; i++) {
        free(call.tasks[i / REPORT_KINDS].reports[i % REPORT_KINDS]);
    }
    free(call.tasks);
    free_inputs(&call.inputs);
    tuning_free(&call.tune);
    return status;
}
