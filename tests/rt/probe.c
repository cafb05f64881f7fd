/* Plays a loop into feeds, and checks every sample that comes back against the latency that JACK reports.
 * Usage: probe LOOP.f32 PREFIX...   such as "unclip:news_"; the loop is raw stereo floats, clipped at 0.25.
 * It prints its counts as JSON at the start and at each SIGUSR1, and stops at SIGTERM. The server must be
 * synchronous (jackd -S), so that an xrun loses no cycle and needs no excuse. */
#include <inttypes.h>
#include <jack/jack.h>
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    CHANNELS = 2,
    MOST_PORTS = 16,
    LONGEST_LOOP = 1 << 20
};

#define CLIP_LEVEL 0.25F
/* Samples this near the level may count as clipped. */
#define NEAR_LEVEL (0.9F * CLIP_LEVEL)
/* After the start or a new period, the delay line must refill and JACK must pass latencies on. */
#define EXCUSED_SECONDS 1

static float loop[LONGEST_LOOP][CHANNELS];
static size_t loop_frames, port_count;
static jack_port_t *sources[MOST_PORTS], *sinks[MOST_PORTS];
static uint32_t rate_hz;
static _Atomic uint64_t sent, trusted_from = UINT64_MAX;
static _Atomic uint64_t checked, wrong, repaired, faded, not_finite, xruns;
static _Atomic uint32_t latencies[MOST_PORTS];

static int play(jack_nframes_t frames, void *unused)
{
    (void)unused;
    for (size_t p = 0; p < port_count; p++) {
        float *out = jack_port_get_buffer(sources[p], frames);
        for (size_t i = 0, start = sent; i < frames; i++) {
            out[i] = loop[(start + i) % loop_frames][p % CHANNELS];
        }
    }
    sent += frames;
    return 0;
}

/* Where the worker is late, the last correction dies away over the next millisecond, on any sample. */
static _Atomic uint64_t *judge(size_t p, float got, float expected)
{
    static struct {
        uint32_t frames;
        float size;
    } tails[MOST_PORTS];
    const float change = fabsf(got - expected);
    const float tail = tails[p].frames > 0 ? tails[p].size : 0;
    tails[p].frames -= tails[p].frames > 0;
    if (change == 0) {
        return NULL;
    }
    if (fabsf(expected) >= NEAR_LEVEL && got * copysignf(1, expected) >= NEAR_LEVEL) {
        tails[p].frames = rate_hz / 1000 + 1;
        tails[p].size = fmaxf(tail, change);
        return &repaired;
    }
    return change <= tail ? &faded : &wrong;
}

static void check_port(size_t p, uint64_t start, jack_nframes_t frames, bool trusted)
{
    const float *in = jack_port_get_buffer(sinks[p], frames);
    const uint64_t first = start - latencies[p];
    for (size_t i = 0; i < frames; i++) {
        _Atomic uint64_t *count = judge(p, in[i], loop[(first + i) % loop_frames][p % CHANNELS]);
        if (!isfinite(in[i])) {
            not_finite++;
        } else if (trusted && count) {
            ++*count;
        }
    }
    checked += trusted ? frames : 0;
}

static int check(jack_nframes_t frames, void *unused)
{
    (void)unused;
    static jack_nframes_t period;
    const uint64_t start = sent - frames;
    if (frames != period && trusted_from != UINT64_MAX) {
        trusted_from = start + (uint64_t)EXCUSED_SECONDS * rate_hz;
    }
    period = frames;
    for (size_t p = 0; p < port_count; p++) {
        check_port(p, start, frames, sent >= frames && start >= trusted_from);
    }
    return 0;
}

static void read_latencies(jack_latency_callback_mode_t mode, void *unused)
{
    (void)unused;
    for (size_t p = 0; mode == JackCaptureLatency && p < port_count; p++) {
        jack_latency_range_t range;
        jack_port_get_latency_range(sinks[p], mode, &range);
        latencies[p] = range.max;
    }
}

static int on_xrun(void *unused)
{
    (void)unused;
    xruns++;
    return 0;
}

static bool wire(jack_client_t *source, jack_client_t *sink, char **prefixes)
{
    for (size_t p = 0; p < port_count; p++) {
        char name[256];
        snprintf(name, sizeof name, "%zu", p + 1);
        sources[p] = jack_port_register(source, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
        sinks[p] = jack_port_register(sink, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    }
    jack_set_process_callback(source, play, NULL);
    jack_set_process_callback(sink, check, NULL);
    jack_set_latency_callback(sink, read_latencies, NULL);
    jack_set_xrun_callback(sink, on_xrun, NULL);
    bool wired = jack_activate(source) == 0 && jack_activate(sink) == 0;
    for (size_t p = 0; wired && p < port_count; p++) {
        char in[256];
        char out[256];
        snprintf(in, sizeof in, "%sin_%zu", prefixes[p / CHANNELS], p % CHANNELS + 1);
        snprintf(out, sizeof out, "%sout_%zu", prefixes[p / CHANNELS], p % CHANNELS + 1);
        /* The daemon may have restored a connection first. */
        jack_connect(source, jack_port_name(sources[p]), in);
        jack_connect(sink, out, jack_port_name(sinks[p]));
        wired = jack_port_by_name(source, in) && jack_port_by_name(sink, out);
    }
    return wired;
}

int main(int argc, char **argv)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGUSR1);
    signal(SIGPIPE, SIG_IGN);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    FILE *file = argc > 2 && argc - 2 <= MOST_PORTS / CHANNELS ? fopen(argv[1], "rb") : NULL;
    if (file) {
        loop_frames = fread(loop, sizeof loop[0], LONGEST_LOOP, file);
        port_count = CHANNELS * (size_t)(argc - 2);
        fclose(file);
    }
    jack_client_t *source = loop_frames ? jack_client_open("probe-source", JackNoStartServer, NULL) : NULL;
    jack_client_t *sink = source ? jack_client_open("probe-sink", JackNoStartServer, NULL) : NULL;
    rate_hz = sink ? jack_get_sample_rate(sink) : 0;
    if (!sink || !wire(source, sink, argv + 2)) {
        fputs("probe: needs a loop, a JACK server and the feeds' ports\n", stderr);
        return 1;
    }
    trusted_from = sent + (uint64_t)EXCUSED_SECONDS * rate_hz;
    for (int number = SIGUSR1; number == SIGUSR1; sigwait(&signals, &number)) {
        printf("{\"checked\": %" PRIu64 ", \"wrong\": %" PRIu64 ", \"repaired\": %" PRIu64
               ", \"faded\": %" PRIu64 ", \"not_finite\": %" PRIu64 ", \"xruns\": %" PRIu64
               ", \"latency\": %" PRIu32 "}\n",
               (uint64_t)checked, (uint64_t)wrong, (uint64_t)repaired, (uint64_t)faded, (uint64_t)not_finite,
               (uint64_t)xruns, (uint32_t)latencies[0]);
        fflush(stdout);
    }
    jack_client_close(sink);
    jack_client_close(source);
    return 0;
}
