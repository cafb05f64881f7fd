#include "../../bench/workload.h"
#include "base/clock.h"
#include "commands.h"
#include "dictionary/dictionary.h"
#include "support/json.h"
#include "support/tuning.h"

#include <math.h>
#include <stdlib.h>

static const char help[] =
    "Usage: unclip bench [OPTIONS]\n"
    "\n"
    "Tells how many fully clipped channels this machine repairs in real time. It plays a stereo stream on\n"
    "each core at once, and leaves a quarter of the time spare. Other work on the machine counts against "
    "it.\n"
    "\n"
    "Examples:\n"
    "  unclip bench\n"
    "  unclip bench --preset broadcast --rate 96000 --jobs 2 --json\n"
    "\n"
    "Options:\n"
    "  --preset NAME            Only one of live, broadcast, studio, archive, economy\n"
    "  --dictionary FILE        Only this .ucd dictionary, or dct\n"
    "  --rate HZ                The sample rate (default 48000)\n"
    "  --jobs N                 Use that many cores (default all)\n"
    "  --json                   Print a line of JSON for each\n";

#define USABLE_SHARE 0.75
#define SECONDS_EACH 1.5

enum {
    MOST_ROUNDS = 15,
    ROUND_SPANS = 16, /* of the solver's frame: a whole number of archive's bursts */
    LEAST_ROUND_FRAMES = 16384
};

typedef struct {
    uint32_t rate_hz;
    size_t jobs;
    bool wants_json;
} request;

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median share of a core that a pair takes while all play, or a negative number on failure. */
static double share_of_core(workload *works, const request *asked, const unclip_geometry *geometry)
{
    const size_t spans = (size_t)ROUND_SPANS * geometry->frame;
    const size_t blocks = (spans > LEAST_ROUND_FRAMES ? spans : LEAST_ROUND_FRAMES) / WORKLOAD_BLOCK;
    double seconds[MOST_ROUNDS];
    size_t rounds = 0;
    workloads_play_together(works, asked->jobs, (geometry->frame + geometry->lookahead) / WORKLOAD_BLOCK + 1);
    for (const double start = steady_seconds();
         rounds == 0 || (rounds < MOST_ROUNDS && steady_seconds() - start < SECONDS_EACH);) {
        seconds[rounds++] = workloads_play_together(works, asked->jobs, blocks);
    }
    qsort(seconds, rounds, sizeof *seconds, ascending);
    return seconds[0] < 0 ? -1 : seconds[rounds / 2] * asked->rate_hz / (double)(blocks * WORKLOAD_BLOCK);
}

static void report(const request *asked, const char *name, const unclip_config *config, double pair_share)
{
    const bool is_live = unclip_dictionary_is_live(config->dictionary);
    const size_t channels = 2 * asked->jobs * (size_t)(USABLE_SHARE / pair_share);
    const size_t bytes = unclip_size(config) / 2;
    if (asked->wants_json) {
        print_json_line(json_pack("{s:o, s:s, s:i, s:i, s:o, s:I, s:o}", "dictionary", json_name(name),
                                  "kernels", unclip_kernels_name(), "rate_hz", (int)asked->rate_hz, "cores",
                                  (int)asked->jobs, "core_share_per_channel", json_rounded(pair_share / 2, 5),
                                  "bytes_per_channel", (json_int_t)bytes, "live_channels",
                                  is_live ? json_integer((json_int_t)channels) : json_null()));
        return;
    }
    printf("%-12s %11.1f %% %14zu KiB ", name, 100 * pair_share / 2, bytes / 1024);
    if (is_live) {
        printf("%14zu\n", channels);
    } else {
        printf("%14s\n", "files only");
    }
    fflush(stdout);
}

static bool measure(const request *asked, const char *name, const unclip_dictionary *dictionary)
{
    unclip_config config = UNCLIP_CONFIG(asked->rate_hz, 2);
    config.dictionary = dictionary;
    workload *works = calloc(asked->jobs, sizeof *works);
    size_t opened = 0;
    while (works && opened < asked->jobs && workload_open(&works[opened], &config)) {
        opened++;
    }
    const unclip_geometry geometry = unclip_dictionary_geometry(dictionary, asked->rate_hz);
    const double share = opened == asked->jobs ? share_of_core(works, asked, &geometry) : -1;
    while (opened > 0) {
        workload_close(&works[--opened]);
    }
    free(works);
    if (share <= 0) {
        say(NULL, "out of memory or threads; try fewer --jobs");
        return false;
    }
    report(asked, name, &config, share);
    return true;
}

static bool measure_chosen(const request *asked, const tuning *tune)
{
    if (!asked->wants_json) {
        printf("%s kernels, %zu core%s, %u Hz\n%-12s %13s %18s %14s\n", unclip_kernels_name(), asked->jobs,
               asked->jobs == 1 ? "" : "s", asked->rate_hz, "", "Core/channel", "Memory/channel",
               "Live channels");
    }
    if (tune->preset || tune->dictionary_path) {
        return measure(asked, tune->preset ? tune->preset : tune->dictionary_path, tune->dictionary);
    }
    bool is_done = true;
    for (size_t n = 0; is_done && unclip_preset_name(n); n++) {
        is_done = measure(asked, unclip_preset_name(n), unclip_dictionary_preset(unclip_preset_name(n)));
    }
    return is_done;
}

static bool read_request(request *asked, const arguments *given, const char *rate, const char *jobs,
                         failure *why)
{
    double rate_hz = 48000;
    if (given->file_count > 0) {
        return FAIL(why, "bench takes no files, but was given '%s'", given->files[0]);
    }
    if (rate && !parse_number("--rate", rate, "Hz", UNCLIP_MIN_RATE, UNCLIP_MAX_RATE, &rate_hz, why)) {
        return false;
    }
    asked->rate_hz = (uint32_t)lround(rate_hz);
    return parse_jobs(jobs, &asked->jobs, why);
}

int bench_main(int argc, char **argv)
{
    request asked = {0};
    tuning tune = {0};
    const char *rate = NULL;
    const char *jobs = NULL;
    const option options[] = {
        {"preset", &tune.preset, NULL}, {"dictionary", &tune.dictionary_path, NULL}, {"rate", &rate, NULL},
        {"jobs", &jobs, NULL},          {"json", NULL, &asked.wants_json},           {0}};
    arguments given = {0};
    failure why;
    int status = parse_arguments(argc, argv, (syntax){help, options, 0}, &given);
    if (status != CARRY_ON) {
        return status;
    }
    if (!read_request(&asked, &given, rate, jobs, &why)) {
        return refuse_call(&given, &why);
    }
    status = tuning_resolve(&tune, &given);
    if (status == EXIT_DONE && !measure_chosen(&asked, &tune)) {
        status = EXIT_FAILED;
    }
    tuning_free(&tune);
    return status;
}
