/* Sends a tone from studio:out to transmitter:in, over a direct link that a daemon may step into. Ten times a
 * second it prints the milliseconds of dead air so far, and those of sound. Dead air is silence or a stall:
 * JACK does not run a client that waits for a hung one. */
#include <jack/jack.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

/* A shorter pause can be the fault of a busy machine. */
#define SHORTEST_STALL_MS 500

static jack_port_t *out, *in;
static atomic_long silent_frames, sounding_frames, stalled_ms;

static int send_tone(jack_nframes_t frames, void *unused)
{
    (void)unused;
    float *samples = jack_port_get_buffer(out, frames);
    for (jack_nframes_t i = 0; i < frames; i++) {
        samples[i] = 0.25F * sinf(((float)(i % 16) + 0.3F) * (float)M_PI / 8); /* never 0 */
    }
    return 0;
}

static int listen_to_tone(jack_nframes_t frames, void *unused)
{
    (void)unused;
    const float *samples = jack_port_get_buffer(in, frames);
    long sounding = 0;
    for (jack_nframes_t i = 0; i < frames; i++) {
        sounding += samples[i] != 0;
    }
    sounding_frames += sounding;
    silent_frames += frames - sounding;

    static jack_time_t last_call;
    const jack_time_t now = jack_get_time();
    const long pause_ms = last_call ? (long)(now - last_call) / 1000 : 0;
    stalled_ms += pause_ms >= SHORTEST_STALL_MS ? pause_ms : 0;
    last_call = now;
    return 0;
}

static jack_client_t *join(const char *name, jack_port_t **port, unsigned flags, JackProcessCallback process)
{
    jack_client_t *client = jack_client_open(name, JackNoStartServer, NULL);
    const char *port_name = flags == JackPortIsInput ? "in" : "out";
    *port = client ? jack_port_register(client, port_name, JACK_DEFAULT_AUDIO_TYPE, flags, 0) : NULL;
    const int failed = !*port || jack_set_process_callback(client, process, NULL) || jack_activate(client);
    return failed ? NULL : client;
}

int main(void)
{
    jack_client_t *studio = join("studio", &out, JackPortIsOutput, send_tone);
    if (!studio || !join("transmitter", &in, JackPortIsInput, listen_to_tone) ||
        jack_connect(studio, "studio:out", "transmitter:in") != 0) {
        fputs("meter: needs a JACK server\n", stderr);
        return 1;
    }
    const long rate_hz = jack_get_sample_rate(studio);
    while (printf("%ld %ld\n", stalled_ms + 1000 * silent_frames / rate_hz,
                  1000 * sounding_frames / rate_hz) > 0 &&
           fflush(stdout) == 0) {
        usleep(100000);
    }
    return 1;
}
