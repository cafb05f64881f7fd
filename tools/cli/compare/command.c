#include "commands.h"
#include "common/safe_file.h"
#include "measure.h"
#include "support/arguments.h"
#include "support/json.h"
#include "support/signal_guard.h"

#include <math.h>
#include <string.h>

static const char help[] =
    "Usage: unclip compare [OPTIONS] CLEAN OTHER\n"
    "       unclip compare [OPTIONS] CLEAN DAMAGED RESTORED\n"
    "\n"
    "Prints the signal-to-distortion ratio (SDR) against the clean original: of one file, or before and\n"
    "after a repair, with the gain. The files must line up sample for sample.\n"
    "\n"
    "Examples:\n"
    "  unclip compare clean.wav clipped.wav\n"
    "  unclip compare --json --picture repair.png clean.wav clipped.wav repaired.wav\n"
    "\n"
    "Options:\n"
    "  --match-level            Judge each file at the constant gain that suits it best\n"
    "  --picture FILE           Draw the waveforms and the worst passage as PNG\n" SOURCE_HELP
    "  --json                   Print JSON\n";

#define NOTICEABLE_GAIN_DB 0.1

typedef struct {
    arguments given;
    const char *picture;
    bool wants_json, is_done;
    failure why;
    comparison result;
} command;

static void work(size_t index, job *progress, void *context)
{
    (void)index;
    command *call = context;
    call->is_done = compare_files(call->given.files, progress, &call->result, &call->why) &&
                    (!call->picture || draw_comparison(&call->result, call->picture, &call->why));
}

/* restore turns an integer file down where the peaks need room, and plain SDR counts that as damage. */
static void warn_of_changed_level(const comparison *result)
{
    const recording *restored = &result->recordings[2];
    const double gain_db = to_db(restored->intact_product / result->recordings[0].intact_product);
    if (!result->matches_level && isfinite(gain_db) && fabs(gain_db) > NOTICEABLE_GAIN_DB) {
        say_warning(restored->name,
                    "its level differs by %+.2f dB, which counts as distortion without --match-level",
                    gain_db);
    }
}

static void report(size_t index, void *context)
{
    (void)index;
    const command *call = context;
    const comparison *result = &call->result;
    if (!call->is_done) {
        say_problem(&call->why);
        return;
    }
    const double before = comparison_sdr(result, 1);
    if (result->count < MOST_COMPARED) {
        if (call->wants_json) {
            print_json_line(json_pack("{s:o, s:b}", "sdr_db", json_rounded(before, 3), "identical",
                                      result->recordings[1].error == 0));
        } else {
            printf("SDR: %.2f dB%s\n", before, result->recordings[1].error == 0 ? " (identical)" : "");
        }
        return;
    }
    warn_of_changed_level(result);
    const double after = comparison_sdr(result, 2);
    const double gain = after == before ? 0 : after - before;
    if (call->wants_json) {
        print_json_line(json_pack("{s:o, s:o, s:o}", "sdr_before_db", json_rounded(before, 3), "sdr_after_db",
                                  json_rounded(after, 3), "gain_db", json_rounded(gain, 3)));
    } else {
        printf("SDR before: %6.2f dB\nSDR after:  %6.2f dB\nGain:       %+6.2f dB\n", before, after, gain);
    }
}

static bool check_files(const command *call, failure *why)
{
    const arguments *given = &call->given;
    if (given->file_count < 2 || given->file_count > MOST_COMPARED) {
        return FAIL(why, "compare takes CLEAN and OTHER, or CLEAN, DAMAGED and RESTORED");
    }
    input_file files[MOST_COMPARED];
    size_t pipes = 0;
    for (size_t i = 0; i < given->file_count; i++) {
        files[i] = (input_file){.path = given->files[i]};
        pipes += strcmp(given->files[i], "-") == 0;
    }
    if (pipes > 1) {
        return FAIL(why, "only one of the files can be standard input");
    }
    return check_report_name("picture", call->picture, "png", why) &&
           check_outputs(&(input_list){.files = files, .count = given->file_count}, &call->picture, 1, why);
}

static int compare(command *call, int argc, char **argv)
{
    const option options[] = {{"picture", &call->picture, NULL},
                              {"json", NULL, &call->wants_json},
                              {"match-level", NULL, &call->result.matches_level},
                              SOURCE_OPTIONS,
                              {0}};
    arguments *given = &call->given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, 0}, given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    if (!check_files(call, &call->why) || !parse_source_options(&call->why)) {
        return refuse_call(given, &call->why);
    }
    call->result.count = given->file_count;
    guard_against_signals();
    run_batch(&(input_list){.files = &(input_file){given->files[0], 0, 1}, .count = 1}, 1,
              (batch_task){work, report, call});
    return call->is_done ? EXIT_DONE : EXIT_FAILED;
}

int compare_main(int argc, char **argv)
{
    static command call; /* too large for the stack */
    return compare(&call, argc, argv);
}
