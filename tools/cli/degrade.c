#include "arguments.h"
#include "audio/sink.h"
#include "batch.h"
#include "commands.h"
#include "json.h"
#include "safe_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: unclip degrade --threshold DB | --sdr DB [OPTIONS] IN OUT\n"
    "\n"
    "Clips clean audio at the same level on both sides, so that a repair can be measured against it.\n"
    "\n"
    "Examples:\n"
    "  unclip degrade --threshold -12 clean.wav clipped.wav\n"
    "  unclip degrade --sdr 10 --format float --json clean.wav clipped.wav\n"
    "\n"
    "Options:\n"
    "  --threshold DB           Clip at this level in dBFS (-96 to 0)\n"
    "  --sdr DB                 Clip at the level that leaves this signal-to-distortion ratio (0.1 to 100)\n"
    "  --format TYPE[,SAMPLES]  As for restore\n"
    "  --json                   Print the level, the SDR and the share clipped on standard output\n";

/* Magnitudes are binned by the top bits of their floats, which makes a bin under 0.1 % wide. */
#define BIN_SHIFT 13
#define BINS (1U << (31 - BIN_SHIFT))
#define BISECTIONS 60

typedef struct {
    double count, sum, squares;
} magnitude_bin;

typedef struct {
    const char *in, *out;
    format_request format;
    double threshold_db, target_sdr_db; /* the one that is not asked for is NaN */

    bool is_done;
    problem why;
    const char *name;
    double level, energy, error;
    uint64_t samples, clipped_samples;
} command;

static bool fill_bins(source *from, magnitude_bin *bins, problem *why)
{
    double *block = new_block(from);
    bool is_fine = block || FAIL_MEMORY(why);
    for (size_t frames = 1; is_fine && frames > 0;) {
        is_fine = source_read_valid(from, block, BLOCK_FRAMES, &frames, why);
        for (size_t i = 0; is_fine && i < frames * from->format.channels; i++) {
            const float magnitude = fabsf((float)block[i]);
            uint32_t bits = 0;
            memcpy(&bits, &magnitude, sizeof bits);
            magnitude_bin *bin = &bins[bits >> BIN_SHIFT];
            bin->count++;
            bin->sum += magnitude;
            bin->squares += (double)magnitude * magnitude;
        }
    }
    free(block);
    return is_fine;
}

/* The energy that clipping at `level` removes. A bin counts whole if its mean is above the level. */
static double clipping_error(const magnitude_bin *bins, size_t count, double level)
{
    double error = 0;
    for (size_t i = 0; i < count; i++) {
        if (bins[i].sum > level * bins[i].count) {
            error += bins[i].squares - 2 * level * bins[i].sum + level * level * bins[i].count;
        }
    }
    return error;
}

static double level_for_sdr(magnitude_bin *bins, double sdr_db)
{
    size_t count = 0;
    for (size_t i = 0; i < BINS; i++) {
        if (bins[i].count > 0) {
            bins[count++] = bins[i];
        }
    }
    const double wanted = clipping_error(bins, count, 0) / pow(10, sdr_db / 10);
    double low = 0;
    double high = count > 0 ? bins[count - 1].sum / bins[count - 1].count : 0;
    for (int i = 0; i < BISECTIONS; i++) {
        const double middle = (low + high) / 2;
        *(clipping_error(bins, count, middle) > wanted ? &low : &high) = middle;
    }
    return high;
}

static bool find_level(command *call, problem *why)
{
    if (isnan(call->target_sdr_db)) {
        call->level = from_db(call->threshold_db);
        return true;
    }
    source from;
    magnitude_bin *bins = calloc(BINS, sizeof *bins);
    const bool is_read =
        source_open(&from, call->in, why) && (bins || FAIL_MEMORY(why)) && fill_bins(&from, bins, why);
    call->level = is_read ? level_for_sdr(bins, call->target_sdr_db) : 0;
    source_close(&from);
    free(bins);
    return is_read &&
           (call->level > 0 || FAIL(why, call->in, "the audio is silent, so no level gives that SDR"));
}

/* To a value that the output can hold, so that the level which is reported is the one in the file. */
static bool round_level(command *call, encoding type, problem *why)
{
    const double step = encoding_step(type);
    call->level = step > 0 ? round(call->level / step) * step : (float)call->level;
    return call->level > 0 ||
           FAIL(why, call->out, "that level is below the smallest %s sample; use --format float",
                encoding_name(type));
}

static void clip_block(command *call, double *samples, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const double excess = fabs(samples[i]) - call->level;
        call->energy += samples[i] * samples[i];
        if (excess > 0) {
            call->error += excess * excess;
            call->clipped_samples++;
            samples[i] = copysign(call->level, samples[i]);
        }
    }
    call->samples += count;
}

static bool clip_all(command *call, source *from, job *progress, problem *why)
{
    audio_format format;
    if (!choose_format(&from->format, call->format, call->out, &format, why) ||
        !round_level(call, format.encoding, why)) {
        return false;
    }
    from->is_copied = true;
    call->name = from->name;
    double *block = new_block(from);
    sink *to = sink_open(call->out, &format, from, call->level <= 1, why);
    bool is_fine = to && (block || FAIL_MEMORY(why));
    for (size_t frames = 1; is_fine && frames > 0;) {
        is_fine = source_read_valid(from, block, BLOCK_FRAMES, &frames, why);
        if (is_fine) {
            clip_block(call, block, frames * format.channels);
            is_fine = sink_write(to, block, frames, why);
            job_advance(progress, from);
        }
    }
    is_fine = is_fine && sink_finish(to, why);
    if (is_fine && sink_gain_db(to) < 0) {
        say(call->out, "turned down by %.2f dB after clipping, so that the peaks fit", -sink_gain_db(to));
    }
    sink_close(to);
    free(block);
    return is_fine;
}

static void work(size_t index, job *progress, void *context)
{
    (void)index;
    command *call = context;
    if (find_level(call, &call->why)) {
        source from;
        call->is_done =
            source_open(&from, call->in, &call->why) && clip_all(call, &from, progress, &call->why);
        source_close(&from);
    }
}

static double clipped_percent(const command *call)
{
    return call->samples > 0 ? 100 * (double)call->clipped_samples / (double)call->samples : 0;
}

static void report(size_t index, void *context)
{
    (void)index;
    const command *call = context;
    if (!call->is_done) {
        say_problem(&call->why);
    } else if (call->clipped_samples == 0) {
        say_warning(call->name, "no sample passes %.3f dBFS, so nothing was clipped",
                    rounded_db(call->level, 3));
    } else {
        say(call->name, "clipped %s of samples at %.3f dBFS, which leaves an SDR of %.2f dB",
            percent_phrase(clipped_percent(call)).text, rounded_db(call->level, 3),
            10 * log10(call->energy / call->error));
    }
}

static bool take_level(command *call, const char *threshold, const char *sdr, problem *why)
{
    if (!threshold == !sdr) {
        return FAIL(why, NULL, "degrade takes either --threshold or --sdr");
    }
    if (threshold) {
        return parse_number("threshold", threshold, -96, 0, &call->threshold_db, why);
    }
    if (is_stream_path(call->in)) {
        return FAIL(why, NULL, "--sdr reads the input twice, so it needs a file and not a pipe");
    }
    return parse_number("sdr", sdr, 0.1, 100, &call->target_sdr_db, why);
}

int degrade_main(int argc, char **argv)
{
    const char *threshold = NULL;
    const char *sdr = NULL;
    const char *format = NULL;
    bool wants_json = false;
    const option options[] = {{"threshold", &threshold, NULL},
                              {"sdr", &sdr, NULL},
                              {"format", &format, NULL},
                              {"json", NULL, &wants_json},
                              {0}};
    arguments given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, 0}, &given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    problem why;
    if (given.file_count != 2 || (wants_json && strcmp(given.files[1], "-") == 0)) {
        describe(&why, NULL, "%s",
                 given.file_count != 2 ? "degrade takes IN and OUT"
                                       : "--json and the audio cannot share standard output");
        return refuse_call(&given, &why);
    }
    command call = {.in = given.files[0], .out = given.files[1], .threshold_db = NAN, .target_sdr_db = NAN};
    const input_list inputs = {.files = &(input_file){given.files[0], 0, 1}, .count = 1};
    if (!take_level(&call, threshold, sdr, &why) ||
        (format && !parse_format_request(format, &call.format, &why)) ||
        !complete_format_request(&call.format, call.in, call.out, &why) ||
        !check_outputs(&inputs, &call.out, 1, &why)) {
        return refuse_call(&given, &why);
    }
    guard_against_signals();
    run_batch(&inputs, 1, (batch_task){work, report, &call});
    if (call.is_done && wants_json) {
        print_json_line(json_pack("{s:o, s:o, s:o}", "threshold_dbfs", json_rounded(to_db(call.level), 6),
                                  "sdr_db", json_rounded(10 * log10(call.energy / call.error), 3),
                                  "clipped_percent", json_rounded(clipped_percent(&call), 9)));
    }
    return call.is_done ? EXIT_DONE : EXIT_FAILED;
}
