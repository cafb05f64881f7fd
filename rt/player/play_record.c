/* Plays a file into JACK ports and records other ports from the same cycle on, for the demo and the tests.
 * Player and recorder are two clients, since one would make a loop and so add a period of delay. */
#include <getopt.h>
#include <jack/jack.h>
#include <sndfile.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_PORTS = 64,
    SETTLING_POLLS = 20,
    POLL_US = 5000
};

typedef struct {
    jack_client_t *client;
    jack_port_t *ports[MOST_PORTS];
    size_t channels;
    float *samples; /* interleaved */
    size_t frames;
} deck;

static deck player, recorder;
static atomic_bool rolling, server_lost;
static atomic_size_t played, recorded;
static atomic_uint xruns;

static const char usage[] =
    "Usage: play-record [--server NAME] [--freewheel] [--trim] --to PORTS --from PORTS IN OUT.wav\n"
    "Plays IN into the ports after --to, one per channel with commas between, and records those after\n"
    "--from as float. The recording is longer than IN by the latency that JACK reports; --trim cuts that\n"
    "off its start. Prints a line when playing starts, and one with the latency and xruns at the end.\n";

static _Noreturn void die(const char *what, const char *detail)
{
    fprintf(stderr, "play-record: %s: %s\n", what, detail);
    exit(1);
}

static int play(jack_nframes_t frames, void *unused)
{
    (void)unused;
    const bool moving = rolling;
    const size_t start = played;
    for (size_t c = 0; c < player.channels; c++) {
        float *out = jack_port_get_buffer(player.ports[c], frames);
        for (size_t i = 0; i < frames; i++) {
            out[i] =
                moving && start + i < player.frames ? player.samples[(start + i) * player.channels + c] : 0;
        }
    }
    played += moving ? frames : 0;
    return 0;
}

static int record(jack_nframes_t frames, void *unused)
{
    (void)unused;
    const size_t end = played;
    if (end <= recorded || end < frames) {
        return 0;
    }
    const size_t start = end - frames;
    for (size_t c = 0; c < recorder.channels; c++) {
        const float *in = jack_port_get_buffer(recorder.ports[c], frames);
        for (size_t i = 0; i < frames && start + i < recorder.frames; i++) {
            recorder.samples[(start + i) * recorder.channels + c] = in[i];
        }
    }
    recorded = end;
    return 0;
}

static void on_freewheel(int starting, void *unused)
{
    (void)unused;
    if (starting) {
        rolling = true;
    }
}

static int on_xrun(void *unused)
{
    (void)unused;
    xruns += rolling;
    return 0;
}

static void on_shutdown(void *unused)
{
    (void)unused;
    server_lost = true;
}

static void open_deck(deck *d, const char *server, char *peers)
{
    const bool plays = d == &player;
    d->client =
        jack_client_open(plays ? "player" : "recorder",
                         JackNoStartServer | (server ? JackServerName : JackNullOption), NULL, server);
    if (!d->client) {
        die("no JACK server", server ? server : "default");
    }
    const char *names[MOST_PORTS];
    size_t count = 0;
    while (peers && count < MOST_PORTS) {
        char name[16];
        snprintf(name, sizeof name, "%zu", count + 1);
        d->ports[count] = jack_port_register(d->client, name, JACK_DEFAULT_AUDIO_TYPE,
                                             plays ? JackPortIsOutput : JackPortIsInput, 0);
        if (!d->ports[count]) {
            die("cannot register a port", name);
        }
        names[count++] = strsep(&peers, ",");
    }
    if (plays && count != d->channels) {
        die("--to", "needs one port for each channel of the file");
    }
    d->channels = count;
    jack_set_process_callback(d->client, plays ? play : record, NULL);
    jack_on_shutdown(d->client, on_shutdown, NULL);
    if (plays) {
        jack_set_freewheel_callback(d->client, on_freewheel, NULL);
        jack_set_xrun_callback(d->client, on_xrun, NULL);
    }
    if (jack_activate(d->client) != 0) {
        die("cannot activate", jack_get_client_name(d->client));
    }
    for (size_t c = 0; c < count; c++) {
        const char *own = jack_port_name(d->ports[c]);
        if (jack_connect(d->client, plays ? own : names[c], plays ? names[c] : own) != 0) {
            die("cannot connect", names[c]);
        }
    }
}

static void make_room(deck *d, size_t frames)
{
    d->frames = frames;
    d->samples = calloc(frames * d->channels + 1, sizeof(float));
    if (!d->samples) {
        die("out of memory", "the file is too long");
    }
}

static int load(const char *path)
{
    SF_INFO info = {0};
    SNDFILE *file = sf_open(path, SFM_READ, &info);
    if (!file) {
        die(path, sf_strerror(NULL));
    }
    player.channels = (size_t)info.channels;
    make_room(&player, (size_t)info.frames);
    player.frames = (size_t)sf_readf_float(file, player.samples, info.frames);
    sf_close(file);
    return info.samplerate;
}

static void save(const char *path, int rate_hz, size_t skip)
{
    SF_INFO info = {
        .samplerate = rate_hz, .channels = (int)recorder.channels, .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT};
    SNDFILE *file = sf_open(path, SFM_WRITE, &info);
    const sf_count_t frames = (sf_count_t)(recorder.frames - skip);
    if (!file || sf_writef_float(file, recorder.samples + skip * recorder.channels, frames) != frames) {
        die(path, sf_strerror(file));
    }
    sf_close(file);
}

static void pause_briefly(void)
{
    if (server_lost) {
        die("JACK", "the server went away");
    }
    usleep(POLL_US);
}

/* New connections and their latencies take hold some cycles after the calls that make them. */
static jack_nframes_t settled_latency(void)
{
    jack_nframes_t latency = 0;
    for (int steady = 0; steady < SETTLING_POLLS; steady++) {
        pause_briefly();
        jack_recompute_total_latencies(recorder.client);
        jack_latency_range_t range;
        jack_port_get_latency_range(recorder.ports[0], JackCaptureLatency, &range);
        if (range.max != latency) {
            latency = range.max;
            steady = 0;
        }
    }
    return latency;
}

static void run(bool freewheel)
{
    if (!freewheel) {
        rolling = true;
    } else if (jack_set_freewheel(player.client, 1) != 0) {
        die("JACK", "cannot enter freewheel");
    }
    puts("playing");
    fflush(stdout);
    while (recorded < recorder.frames) {
        pause_briefly();
    }
    if (freewheel) {
        jack_set_freewheel(player.client, 0);
    }
    jack_client_close(recorder.client);
    jack_client_close(player.client);
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"server", required_argument, NULL, 's'}, {"to", required_argument, NULL, 'o'},
        {"from", required_argument, NULL, 'i'},   {"freewheel", no_argument, NULL, 'f'},
        {"trim", no_argument, NULL, 't'},         {0}};
    char *given[128] = {0};
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        given[option] = optarg ? optarg : argv[0];
    }
    if (given['?'] || !given['o'] || !given['i'] || argc - optind != 2) {
        fputs(usage, stderr);
        return 2;
    }
    const int rate_hz = load(argv[optind]);
    open_deck(&player, given['s'], given['o']);
    open_deck(&recorder, given['s'], given['i']);
    if ((int)jack_get_sample_rate(player.client) != rate_hz) {
        die(argv[optind], "its sample rate is not the server's");
    }
    const jack_nframes_t latency = settled_latency();
    make_room(&recorder, player.frames + latency);
    run(given['f'] != NULL);
    save(argv[optind + 1], rate_hz, given['t'] ? latency : 0);
    printf("{\"latency\": %u, \"xruns\": %u}\n", latency, xruns);
    return 0;
}
