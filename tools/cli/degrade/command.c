#include "apply.h"
#include "commands.h"
#include "common/safe_file.h"
#include "io/sink.h"
#include "params/settings_text.h"
#include "support/batch.h"
#include "support/damage_flags.h"
#include "support/json.h"
#include "support/signal_guard.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: unclip degrade --threshold DB | --sdr DB [OPTIONS] IN OUT\n"
    "       unclip degrade --damage KIND [OPTIONS] IN OUT\n"
    "\n"
    "Damages clean audio, so that a repair can be measured against it. Unless --damage says otherwise, it\n"
    "clips at the same level on both sides.\n"
    "\n"
    "Examples:\n"
    "  unclip degrade --threshold -12 clean.wav clipped.wav\n"
    "  unclip degrade --sdr 10 --format float --json clean.wav clipped.wav\n"
    "  unclip degrade --damage quantize --bits 6 clean.wav coarse.wav\n"
    "  unclip degrade --damage dropout --gap 10 --every 500 clean.wav gaps.wav\n"
    "\n"
    "Options:\n"
    "  --threshold DB           Clip at this level in dBFS (-96 to 0)\n"
    "  --sdr DB                 Clip, or add noise, to leave this signal-to-distortion ratio (0.1 to "
    "100)\n" DAMAGE_HELP "  --seed N                 For noise: which noise (default 0)\n"
    "  --gap MS                 For dropout: the length of each (0.125 to 1000; default 5)\n"
    "  --every MS               For dropout: the time from one to the next (up to 60000; default 200)\n"
    "  --format TYPE[,SAMPLES]  As for restore\n" SOURCE_HELP
    "  --json                   Print the level, the SDR and the share changed on standard output\n";

/* Spreads small seeds over the generator's 48 bits. */
#define SEED_FACTOR 0x9E3779B97F4BU

/* Magnitudes are binned by the top bits of their floats, which makes a bin under 0.1 % wide. */
#define BIN_SHIFT 13
#define BINS (1U << (31 - BIN_SHIFT))
#define BISECTIONS 60

typedef struct {
    double count, sum, squares;
} magnitude_bin;

typedef struct {
    const char *threshold, *sdr, *seed, *gap, *every;
    unclip_damage_texts damage;
} flag_texts;

typedef struct {
    const char *in, *out;
    format_request format;
    double target_sdr_db; /* or NaN */
    double gap_ms, every_ms;
    degrader how;

    bool is_done;
    failure why;
    const char *name;
    uint64_t samples;
} command;

static bool fill_bins(source *from, magnitude_bin *bins, failure *why)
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

static double noise_for_sdr(const magnitude_bin *bins, double sdr_db)
{
    double count = 0;
    for (size_t i = 0; i < BINS; i++) {
        count += bins[i].count;
    }
    return sqrt(clipping_error(bins, BINS, 0) / fmax(count, 1)) / from_db(sdr_db);
}

static bool find_level(command *call, failure *why)
{
    if (isnan(call->target_sdr_db)) {
        return true;
    }
    const bool is_noise = call->how.damage.kind == UNCLIP_DAMAGE_NOISE;
    double *level = is_noise ? &call->how.damage.noise_level : &call->how.level;
    source from;
    magnitude_bin *bins = calloc(BINS, sizeof *bins);
    const bool is_read =
        source_open(&from, call->in, why) && (bins || FAIL_MEMORY(why)) && fill_bins(&from, bins, why);
    if (is_read) {
        *level =
            is_noise ? noise_for_sdr(bins, call->target_sdr_db) : level_for_sdr(bins, call->target_sdr_db);
    }
    source_close(&from);
    free(bins);
    return is_read &&
           (*level > 0 || FAIL_ABOUT(why, call->in, "the audio is silent, so no level gives that SDR"));
}

/* To a value that the output can hold, so that the level which is reported is the one in the file. */
static bool round_level(command *call, encoding type, failure *why)
{
    const double step = encoding_step(type);
    call->how.level = step > 0 ? round(call->how.level / step) * step : (float)call->how.level;
    return call->how.level > 0 ||
           FAIL_ABOUT(why, call->out, "that level is below the smallest %s sample; use --format float",
                      encoding_name(type));
}

/* The largest step of the output's samples that keeps the damage as it was asked for. */
static double coarsest_step(const unclip_damage_spec *damage)
{
    if (damage->kind == UNCLIP_DAMAGE_QUANTIZE) {
        return unclip_quantizer_step(damage->bits) / 2;
    }
    return damage->kind == UNCLIP_DAMAGE_NOISE ? damage->noise_level / 2 : 1;
}

static bool fit_to_audio(command *call, const audio_format *input, audio_format *output, failure *why)
{
    const double step = coarsest_step(&call->how.damage);
    audio_format wanted = *input;
    wanted.encoding = encoding_as_fine_as(wanted.encoding, step);
    if (!choose_format(&wanted, call->format, call->out, output, why)) {
        return false;
    }
    call->how.gap = (uint64_t)llround(call->gap_ms * input->rate_hz / 1000);
    call->how.period = (uint64_t)llround(call->every_ms * input->rate_hz / 1000);
    if (encoding_step(output->encoding) > step) {
        return FAIL_ABOUT(why, call->out, "%s samples are too coarse for that damage; use --format float",
                          encoding_name(output->encoding));
    }
    return call->how.damage.kind != UNCLIP_DAMAGE_CLIP || round_level(call, output->encoding, why);
}

static bool stays_within_full_scale(const command *call, const audio_format *input)
{
    if (call->how.damage.kind == UNCLIP_DAMAGE_DROPOUT) {
        return encoding_is_integer(input->encoding);
    }
    return call->how.damage.kind != UNCLIP_DAMAGE_NOISE && call->how.level <= 1;
}

static bool degrade_all(command *call, source *from, job *progress, failure *why)
{
    audio_format format;
    if (!fit_to_audio(call, &from->format, &format, why)) {
        return false;
    }
    from->is_copied = true;
    call->name = from->name;
    double *block = new_block(from);
    sink *to = sink_open(call->out, &format, from, stays_within_full_scale(call, &from->format), why);
    bool is_fine = to && (block || FAIL_MEMORY(why));
    for (size_t frames = 1; is_fine && frames > 0;) {
        is_fine = source_read_valid(from, block, BLOCK_FRAMES, &frames, why);
        if (is_fine) {
            apply_damage(&call->how, block, frames, format.channels);
            call->samples += frames * format.channels;
            is_fine = sink_write(to, block, frames, why);
            job_advance(progress, from);
        }
    }
    is_fine = is_fine && sink_finish(to, why);
    if (is_fine && sink_gain_db(to) < 0) {
        say(call->out, "turned down by %.2f dB after the damage, so that the peaks fit", -sink_gain_db(to));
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
            source_open(&from, call->in, &call->why) && degrade_all(call, &from, progress, &call->why);
        source_close(&from);
    }
}

static double changed_percent(const command *call)
{
    return call->samples > 0 ? 100 * (double)call->how.changed_samples / (double)call->samples : 0;
}

static double sdr_of(const command *call)
{
    return 10 * log10(call->how.energy / call->how.error);
}

static void report(size_t index, void *context)
{
    (void)index;
    const command *call = context;
    const degrader *how = &call->how;
    const bool is_clipped = how->damage.kind == UNCLIP_DAMAGE_CLIP;
    phrase damage;
    unclip_damage_describe(&how->damage, damage.text, sizeof damage.text);
    if (!call->is_done) {
        say_problem(&call->why);
    } else if (how->changed_samples == 0 && is_clipped) {
        say_warning(call->name, "no sample passes %.3f dBFS, so nothing was clipped",
                    rounded_db(how->level, 3));
    } else if (how->changed_samples == 0) {
        say_warning(call->name, "%s changed no sample", damage.text);
    } else if (is_clipped) {
        say(call->name, "clipped %s of samples at %.3f dBFS, which leaves an SDR of %.2f dB",
            percent_phrase(changed_percent(call)).text, rounded_db(how->level, 3), sdr_of(call));
    } else {
        say(call->name, "%s changed %s of samples, which leaves an SDR of %.2f dB", damage.text,
            percent_phrase(changed_percent(call)).text, sdr_of(call));
    }
}

static void print_json(const command *call)
{
    const degrader *how = &call->how;
    const bool is_clipped = how->damage.kind == UNCLIP_DAMAGE_CLIP;
    json_t *facts = json_object();
    if (is_clipped) {
        json_object_set_new(facts, "threshold_dbfs", json_rounded(to_db(how->level), 6));
    } else if (how->damage.kind == UNCLIP_DAMAGE_NOISE) {
        json_object_set_new(facts, "noise_level_dbfs", json_rounded(to_db(how->damage.noise_level), 6));
    }
    json_object_set_new(facts, "sdr_db", json_rounded(sdr_of(call), 3));
    json_object_set_new(facts, is_clipped ? "clipped_percent" : "changed_percent",
                        json_rounded(changed_percent(call), 9));
    print_json_line(facts);
}

static bool take_kind(command *call, const flag_texts *flags, failure *why)
{
    unclip_damage_texts texts = flags->damage;
    const bool is_noise = texts.kind && unclip_same_word(texts.kind, unclip_damage_name(UNCLIP_DAMAGE_NOISE));
    if (is_noise && !texts.noise_level == !flags->sdr) {
        return FAIL(why, "--damage noise takes either --noise-level or --sdr");
    }
    /* The level for an SDR is known only once the audio has been read. */
    texts.noise_level = is_noise && flags->sdr ? "0" : texts.noise_level;
    if (!parse_damage(&texts, &call->how.damage, why)) {
        return false;
    }
    const unclip_damage kind = call->how.damage.kind;
    const struct {
        const char *name, *text;
        bool applies;
    } uses[] = {{"threshold", flags->threshold, kind == UNCLIP_DAMAGE_CLIP},
                {"sdr", flags->sdr, kind == UNCLIP_DAMAGE_CLIP || is_noise},
                {"seed", flags->seed, is_noise},
                {"gap", flags->gap, kind == UNCLIP_DAMAGE_DROPOUT},
                {"every", flags->every, kind == UNCLIP_DAMAGE_DROPOUT}};
    for (size_t i = 0; i < sizeof uses / sizeof *uses; i++) {
        if (uses[i].text && !uses[i].applies) {
            return FAIL(why, "--%s does not go with --damage %s", uses[i].name, unclip_damage_name(kind));
        }
    }
    return kind != UNCLIP_DAMAGE_CLIP || !flags->threshold != !flags->sdr ||
           FAIL(why, "degrade takes either --threshold or --sdr");
}

static bool take_number(const char *text, unclip_param_info info, double *value, failure *why)
{
    char reason[sizeof why->text];
    return !text || unclip_number_parse(&info, text, value, reason, sizeof reason) ||
           FAIL(why, "--%s", reason);
}

static bool take_amounts(command *call, const flag_texts *flags, failure *why)
{
    if (flags->sdr && is_stream_path(call->in)) {
        return FAIL(why, "--sdr reads the input twice, so it needs a file and not a pipe");
    }
    static const unclip_param_info gap = {"gap", "ms", .minimum = 0.125F, .maximum = 1000};
    static const unclip_param_info every = {"every", "ms", .minimum = 1, .maximum = 60000};
    static const unclip_param_info seeds = {"seed", "", .scale = UNCLIP_SCALE_INTEGER, .maximum = 1e9F};
    double threshold_db = 0;
    double seed = 0;
    if ((flags->threshold &&
         !parse_number("--threshold", flags->threshold, "dBFS", -96, 0, &threshold_db, why)) ||
        (flags->sdr && !parse_number("--sdr", flags->sdr, "dB", 0.1, 100, &call->target_sdr_db, why)) ||
        !take_number(flags->gap, gap, &call->gap_ms, why) ||
        !take_number(flags->every, every, &call->every_ms, why) ||
        !take_number(flags->seed, seeds, &seed, why)) {
        return false;
    }
    call->how.level = from_db(threshold_db);
    call->how.random = ((uint64_t)seed + 1) * SEED_FACTOR;
    return call->gap_ms < call->every_ms || FAIL(why, "--gap must be shorter than --every");
}

int degrade_main(int argc, char **argv)
{
    flag_texts flags = {0};
    const char *format = NULL;
    bool wants_json = false;
    const option options[] = {
        {"threshold", &flags.threshold, NULL},
        {"sdr", &flags.sdr, NULL},
        DAMAGE_OPTIONS(flags.damage),
        {"seed", &flags.seed, NULL},
        {"gap", &flags.gap, NULL},
        {"every", &flags.every, NULL},
        {"format", &format, NULL},
        SOURCE_OPTIONS,
        {"json", NULL, &wants_json},
        {0},
    };
    arguments given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, 0}, &given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    if (given.file_count != 2 || (wants_json && strcmp(given.files[1], "-") == 0)) {
        failure_set(&why, "%s",
                    given.file_count != 2 ? "degrade takes IN and OUT"
                                          : "--json and the audio cannot share standard output");
        return refuse_call(&given, &why);
    }
    command call = {
        .in = given.files[0], .out = given.files[1], .target_sdr_db = NAN, .gap_ms = 5, .every_ms = 200};
    const input_list inputs = {.files = &(input_file){given.files[0], 0, 1}, .count = 1};
    if (!parse_source_options(&why) || !take_kind(&call, &flags, &why) ||
        !take_amounts(&call, &flags, &why) || (format && !parse_format_request(format, &call.format, &why)) ||
        !complete_format_request(&call.format, call.in, call.out, &why) ||
        !check_outputs(&inputs, &call.out, 1, &why)) {
        return refuse_call(&given, &why);
    }
    guard_against_signals();
    run_batch(&inputs, 1, (batch_task){work, report, &call});
    if (call.is_done && wants_json) {
        print_json(&call);
    }
    return call.is_done ? EXIT_DONE : EXIT_FAILED;
}
