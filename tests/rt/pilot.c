/* Tells what reaches a destination while feeds come and go. Usage: pilot CHAINS
 * Each chain has the ports pilot-source:N_1 and pilot-sink:N_1, from N = 1, which someone else connects. They
 * carry a slow ramp, so every sample says when it was sent, and two paths at once sum to more than any one.
 * The ports N_2 carry a clipped tone, as work for the repair. The ramp is no plateau to a threshold of -12
 * dBFS. At the start and at each SIGUSR1 it prints JSON: for each chain, its delay and what went wrong since
 * the last time, in frames. It stops at SIGTERM. */
#include <jack/jack.h>
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_CHAINS = 4,
    RAMP_FRAMES = 1 << 18
};

#define RAMP_START 0.125F
#define RAMP_STEP 0x1p-22F

typedef enum {
    GOOD,
    DEAD,
    DOUBLED,
    MISTIMED, /* not at the delay that JACK reports */
    VERDICT_COUNT
} verdict;

static struct {
    jack_port_t *sources[2], *sinks[2];
    _Atomic uint32_t reported, delay, counts[VERDICT_COUNT];
} chains[MOST_CHAINS];
static size_t chain_count;
static _Atomic uint32_t sent;

static int play(jack_nframes_t frames, void *unused)
{
    (void)unused;
    for (size_t n = 0; n < chain_count; n++) {
        float *ramp = jack_port_get_buffer(chains[n].sources[0], frames);
        float *tone = jack_port_get_buffer(chains[n].sources[1], frames);
        for (uint32_t i = 0, start = sent; i < frames; i++) {
            const float at = (float)((start + i) % RAMP_FRAMES);
            ramp[i] = RAMP_START + RAMP_STEP * at;
            tone[i] = fmaxf(fminf(0.4F * sinf(0.05F * at), 0.25F), -0.25F);
        }
    }
    sent += frames;
    return 0;
}

static int listen_in(jack_nframes_t frames, void *unused)
{
    (void)unused;
    for (size_t n = 0; n < chain_count; n++) {
        const float *heard = jack_port_get_buffer(chains[n].sinks[0], frames);
        for (uint32_t i = 0, start = sent - frames; i < frames; i++) {
            verdict found = heard[i] >= 2 * RAMP_START ? DOUBLED : DEAD;
            if (heard[i] >= RAMP_START && found == DEAD) {
                const uint32_t delay =
                    (start + i - (uint32_t)((heard[i] - RAMP_START) / RAMP_STEP)) % RAMP_FRAMES;
                chains[n].delay = delay;
                found = delay == chains[n].reported ? GOOD : MISTIMED;
            }
            chains[n].counts[found]++;
        }
    }
    return 0;
}

static void read_latencies(jack_latency_callback_mode_t mode, void *unused)
{
    (void)unused;
    for (size_t n = 0; mode == JackCaptureLatency && n < chain_count; n++) {
        jack_latency_range_t range;
        jack_port_get_latency_range(chains[n].sinks[0], mode, &range);
        chains[n].reported = range.max;
    }
}

static bool set_up(jack_client_t *source, jack_client_t *sink)
{
    bool registered = true;
    for (size_t port = 0; port < 2 * chain_count; port++) {
        char name[48];
        snprintf(name, sizeof name, "%zu_%zu", port / 2 + 1, port % 2 + 1);
        jack_port_t *out = jack_port_register(source, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsOutput, 0);
        jack_port_t *in = jack_port_register(sink, name, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
        chains[port / 2].sources[port % 2] = out;
        chains[port / 2].sinks[port % 2] = in;
        registered &= out && in;
    }
    jack_set_process_callback(source, play, NULL);
    jack_set_process_callback(sink, listen_in, NULL);
    jack_set_latency_callback(sink, read_latencies, NULL);
    return registered && jack_activate(source) == 0 && jack_activate(sink) == 0;
}

static void report(void)
{
    static const char *const names[] = {"good", "dead", "doubled", "mistimed"};
    for (size_t n = 0; n < chain_count; n++) {
        printf("%s{\"delay\": %u", n ? ", " : "[", chains[n].delay);
        for (verdict which = 0; which < VERDICT_COUNT; which++) {
            printf(", \"%s\": %u", names[which], atomic_exchange(&chains[n].counts[which], 0));
        }
        putchar('}');
    }
    puts("]");
    fflush(stdout);
}

int main(int argc, char **argv)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGUSR1);
    signal(SIGPIPE, SIG_IGN);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    chain_count = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    const bool usable = chain_count >= 1 && chain_count <= MOST_CHAINS;
    jack_client_t *source = usable ? jack_client_open("pilot-source", JackNoStartServer, NULL) : NULL;
    jack_client_t *sink = source ? jack_client_open("pilot-sink", JackNoStartServer, NULL) : NULL;
    if (!sink || !set_up(source, sink)) {
        fputs("pilot: needs a number of chains and a JACK server\n", stderr);
        return 1;
    }
    for (int number = SIGUSR1; number == SIGUSR1; sigwait(&signals, &number)) {
        report();
    }
    jack_client_close(sink);
    jack_client_close(source);
    return 0;
}
