/* The command `unclip dictionary`. */
#include "atom_picture.h"
#include "commands.h"
#include "common/safe_file.h"
#include "dictionary/dictionary.h"
#include "io/paths.h"
#include "stream/latency.h"
#include "support/arguments.h"
#include "support/json.h"
#include "support/signal_guard.h"
#include "support/text.h"
#include "support/tuning.h"

#include <math.h>

static const char help[] =
    "Usage: unclip dictionary [OPTIONS] DICTIONARY\n"
    "\n"
    "Checks a dictionary, prints its facts, and can draw its atoms. DICTIONARY is a .ucd file, or one of\n"
    "live, broadcast, studio, archive, economy and dct; a file with such a name is ./NAME.\n"
    "\n"
    "Examples:\n"
    "  unclip dictionary --rate 44100 broadcast\n"
    "  unclip dictionary --json --picture atoms.png dct\n"
    "\n"
    "Options:\n"
    "  --rate HZ                Give sizes and times at this rate (default: its own, or 48000)\n"
    "  --picture FILE           Draw the atoms as PNG\n"
    "  --json                   Print JSON\n";

#define USUAL_RATE 48000

typedef struct {
    const char *name, *kind;
    bool is_dense, is_live;
    unclip_dense_facts sizes; /* of a Fourier dictionary too, without sparsity and norm */
    unclip_geometry geometry;
    uint32_t rate_hz, delay;
    size_t bytes;
    phrase checksum;
} summary;

static summary summarize(const char *name, const unclip_dictionary *dictionary, uint32_t asked_rate_hz)
{
    summary facts = {.name = name,
                     .kind = unclip_dictionary_kind_name(dictionary),
                     .is_dense = unclip_dictionary_is_dense(dictionary),
                     .is_live = unclip_dictionary_is_live(dictionary),
                     .bytes = unclip_dictionary_size(dictionary),
                     .checksum = make_phrase("%08x", unclip_dictionary_checksum(dictionary))};
    if (facts.is_dense) {
        facts.sizes = unclip_dictionary_dense_facts(dictionary);
    }
    facts.rate_hz = asked_rate_hz ? asked_rate_hz : facts.sizes.rate_hz ? facts.sizes.rate_hz : USUAL_RATE;
    facts.geometry = unclip_dictionary_geometry(dictionary, facts.rate_hz);
    facts.delay = unclip_latency_of(dictionary, facts.rate_hz, 0);
    if (!facts.is_dense) {
        facts.sizes.frame = facts.sizes.atoms = facts.geometry.frame;
    }
    return facts;
}

static void print_length(const char *label, uint32_t samples, uint32_t rate_hz)
{
    printf("%-13s %u samples, %.1f ms\n", label, samples, 1e3 * samples / rate_hz);
}

static void print_text(const summary *facts)
{
    printf("Kind:         %s\n", facts->kind);
    printf("Made for:     %s\n",
           facts->sizes.rate_hz ? make_phrase("%u Hz", facts->sizes.rate_hz).text : "any rate");
    printf("File:         %zu bytes, checksum %s\n", facts->bytes, facts->checksum.text);
    printf("Sizes at:     %u Hz\n", facts->rate_hz);
    printf("Atoms:        %u\n", facts->sizes.atoms);
    if (facts->is_dense) {
        printf("Sparsity:     %u\nSquared norm: %.4g\n", facts->sizes.sparsity, facts->sizes.squared_norm);
    }
    print_length("Frame:", facts->sizes.frame, facts->rate_hz);
    print_length("Hop:", facts->geometry.hop, facts->rate_hz);
    print_length("Look-ahead:", facts->geometry.lookahead, facts->rate_hz);
    print_length("Delay:", facts->delay, facts->rate_hz);
    printf("Iterations:   %u\n", facts->geometry.iterations);
    printf("For:          %s\n", facts->is_live ? "files and live audio" : "files only");
}

static json_t *count_or_null(uint32_t count)
{
    return count ? json_integer(count) : json_null();
}

static void print_json(const summary *facts)
{
    const unclip_dense_facts *sizes = &facts->sizes;
    print_json_line(json_pack(
        "{s:o, s:s, s:o, s:i, s:s, s:i, s:i, s:o, s:o, s:i, s:i, s:i, s:i, s:i, s:b}", "name",
        json_name(facts->name), "kind", facts->kind, "made_for_hz", count_or_null(sizes->rate_hz), "bytes",
        (int)facts->bytes, "checksum", facts->checksum.text, "rate_hz", (int)facts->rate_hz, "atoms",
        (int)sizes->atoms, "sparsity", count_or_null(sizes->sparsity), "squared_norm",
        json_rounded(facts->is_dense ? sizes->squared_norm : NAN, 6), "frame", (int)sizes->frame, "hop",
        (int)facts->geometry.hop, "lookahead", (int)facts->geometry.lookahead, "delay", (int)facts->delay,
        "iterations", (int)facts->geometry.iterations, "live", (int)facts->is_live));
}

static bool check_call(const arguments *given, const char *rate, const char *picture, double *rate_hz,
                       failure *why)
{
    if (given->file_count != 1) {
        return FAIL(why, "dictionary takes one .ucd file or built-in name");
    }
    return (!rate || parse_number("--rate", rate, "Hz", UNCLIP_MIN_RATE, UNCLIP_MAX_RATE, rate_hz, why)) &&
           check_report_name("picture", picture, "png", why) &&
           check_outputs(&(input_list){.files = &(input_file){.path = given->files[0]}, .count = 1}, &picture,
                         1, why);
}

int dictionary_main(int argc, char **argv)
{
    const char *rate = NULL;
    const char *picture = NULL;
    bool wants_json = false;
    const option options[] = {
        {"rate", &rate, NULL}, {"picture", &picture, NULL}, {"json", NULL, &wants_json}, {0}};
    arguments given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, 0}, &given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    double rate_hz = 0;
    if (!check_call(&given, rate, picture, &rate_hz, &why)) {
        return refuse_call(&given, &why);
    }
    const char *name = given.files[0];
    tuning tune = {.dictionary = unclip_dictionary_preset(name), .dictionary_path = name};
    int status = tune.dictionary ? EXIT_DONE : tuning_resolve(&tune, &given);
    if (status == EXIT_DONE) {
        const summary facts = summarize(name, tune.dictionary, (uint32_t)lround(rate_hz));
        (wants_json ? print_json : print_text)(&facts);
        guard_against_signals();
        if (picture && !draw_atoms(tune.dictionary, facts.rate_hz, base_name(name), picture, &why)) {
            say_problem(&why);
            status = EXIT_FAILED;
        }
    }
    tuning_free(&tune);
    return status;
}
