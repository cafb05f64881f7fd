#include "scan/report.h"
#include "task.h"

#include <math.h>
#include <string.h>

/* A deeper cut of a whole file comes with advice. */
#define NOTICEABLE_CUT_DB 3

static bool is_for_clipping(const restore_call *call)
{
    return call->tune.damage.kind == UNCLIP_DAMAGE_CLIP;
}

static bool has_selection(const restore_call *call)
{
    return call->selection || call->labels_folder;
}

static void describe_repair(const restore_call *call, const restore_result *result, char *line, size_t size)
{
    const verdict *judged = &result->judged;
    phrase damage = verdict_phrase(judged);
    if (!is_for_clipping(call)) {
        unclip_damage_describe(&call->tune.damage, damage.text, sizeof damage.text);
    }
    text_append(line, size, "%s%s%s", is_for_clipping(call) || result->damaged_percent > 0 ? "" : "no ",
                damage.text, has_selection(call) ? " in the passages" : "");
    if (result->damaged_percent > 0) {
        text_append(line, size, ", %s of samples %s", percent_phrase(result->damaged_percent).text,
                    call->tune.settings.value[UNCLIP_BYPASS] != 0 ? "left as they are (bypass)" : "repaired");
    }
    if (!is_for_clipping(call) && judged->clipped_samples > 0) {
        text_append(line, size, "; it also has %s, which needs a run of its own",
                    verdict_phrase(judged).text);
    }
}

static void describe_level(const restore_call *call, const restore_result *result, char *line, size_t size)
{
    if (result->gain_db < 0) {
        const encoding type = result->format.encoding;
        text_append(line, size, "; turned down by %.2f dB so that the peaks fit %s%s", -result->gain_db,
                    type == ENCODING_LOSSY ? container_name(result->format.container) : encoding_name(type),
                    type == ENCODING_LOSSY ? "" : " samples");
    } else if (result->peak > 1) {
        text_append(line, size, "; the peak is %.2f dB above full scale", to_db(result->peak));
    }
    if (result->gain_db < -NOTICEABLE_CUT_DB && !has_selection(call)) {
        text_append(line, size, "; to fit them without that cut, give --loudness keep or --loudness -16");
    }
    if (result->limiter_cut_db >= 0.005) {
        text_append(line, size, "; the limiter cut up to %.2f dB", result->limiter_cut_db);
    }
    if (call->order.loudness != LOUDNESS_AS_REPAIRED && isfinite(result->levelled.lufs)) {
        text_append(line, size, "; %.1f LUFS, with a gain of %+.2f dB", result->levelled.lufs,
                    result->levelled.gain_db);
    }
}

static void report_written(const restore_call *call, const restore_result *result)
{
    warn_of_missed_threshold(result->name, &result->judged);
    if (result->invalid_samples > 0) {
        say_warning(result->name, "%llu samples were NaN, infinite or absurdly large, and became silence",
                    (unsigned long long)result->invalid_samples);
    }
    char line[512] = "";
    describe_repair(call, result, line, sizeof line);
    describe_level(call, result, line, sizeof line);
    say(result->name, "%s", line);
}

static json_t *task_json(const restore_call *call, const task *one)
{
    static const char *const statuses[OUTCOME_COUNT] = {"failed", "written", "clean", "finished"};
    const restore_result *result = &one->result;
    json_t *line = one->outcome == OUTCOME_FAILED ? failure_json(&one->why, one->order.in)
                   : one->scanned                 ? scan_json(one->scanned, one->order.in)
                                                  : json_pack("{s:o}", "file", json_name(one->order.in));
    const bool has_output = one->outcome == OUTCOME_WRITTEN || one->outcome == OUTCOME_FINISHED;
    json_object_update_new(line, json_pack("{s:s, s:o}", "status", statuses[one->outcome], "output",
                                           has_output ? json_name(one->out) : json_null()));
    if (one->outcome == OUTCOME_WRITTEN) {
        const double lufs = call->order.loudness != LOUDNESS_AS_REPAIRED ? result->levelled.lufs : NAN;
        json_object_update_new(line, json_pack("{s:o, s:o, s:o}", "repaired_percent",
                                               json_rounded(result->damaged_percent, 9), "gain_db",
                                               json_rounded(result->gain_db + result->levelled.gain_db, 2),
                                               "output_loudness_lufs", json_rounded(lufs, 2)));
    }
    return line;
}

void report_task(const restore_call *call, const task *one)
{
    if (call->wants_json) {
        print_json_line(task_json(call, one));
    }
    if (one->outcome == OUTCOME_FAILED) {
        say_problem(&one->why);
    } else if (one->outcome == OUTCOME_WRITTEN) {
        report_written(call, &one->result);
    } else if (one->outcome == OUTCOME_FINISHED) {
        say(one->order.in, "already done, as %s", one->out);
    } else {
        const verdict *judged = &one->result.judged;
        warn_of_missed_threshold(one->order.in, judged);
        say(one->order.in, "%s; left alone",
            judged->clipped_samples > 0 ? "no clipping in the passages" : verdict_phrase(judged).text);
    }
}

static bool is_beyond_repair(const task *one)
{
    return (one->outcome == OUTCOME_CLEAN ||
            (one->outcome == OUTCOME_WRITTEN && one->result.damaged_percent == 0)) &&
           one->result.judged.kind == UNCLIP_KIND_OVERLOAD;
}

int summarize_tasks(const restore_call *call, double elapsed)
{
    size_t counts[OUTCOME_COUNT] = {0};
    size_t damaged = 0;
    size_t overloaded = 0;
    double seconds = 0;
    for (size_t i = 0; i < call->inputs.count; i++) {
        const task *one = &call->tasks[i];
        counts[one->outcome]++;
        damaged += one->outcome == OUTCOME_WRITTEN && one->result.damaged_percent > 0;
        overloaded += is_beyond_repair(one);
        seconds += one->outcome == OUTCOME_FAILED ? 0 : one->result.seconds;
    }
    const size_t written = counts[OUTCOME_WRITTEN];
    const phrase time =
        make_phrase("%s of audio in %s", duration_phrase(seconds).text, duration_phrase(elapsed).text);
    if (call->folder) {
        say(NULL, "wrote %zu of %zu files to %s (%zu %s, %zu clean%s%s, %zu failed%s): %s", written,
            call->inputs.count, call->folder, damaged, is_for_clipping(call) ? "clipped" : "damaged",
            written - damaged + counts[OUTCOME_CLEAN] - overloaded,
            count_phrase(overloaded, "overloaded beyond repair").text,
            count_phrase(counts[OUTCOME_FINISHED], "already done").text, counts[OUTCOME_FAILED],
            count_phrase(call->inputs.passed_over, "more passed over").text, time.text);
    } else if (written > 0) {
        const audio_format *format = &call->tasks[0].result.format;
        const char *out = call->tasks[0].out;
        say(NULL, "wrote %s (%s, %s): %s", strcmp(out, "-") == 0 ? "standard output" : out,
            container_name(format->container), encoding_name(format->encoding), time.text);
    }
    return counts[OUTCOME_FAILED] > 0 ? EXIT_FAILED : EXIT_DONE;
}
