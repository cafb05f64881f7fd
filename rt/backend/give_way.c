/* A direct link cannot fade, and JACK cannot swap two links at once. So an output that changes places with
 * one is silent in just those cycles that have both. jackd tells the callback of its cycle's links without a
 * wait; PipeWire would take a lock, so there the two overlap. */
#include "backend/jack_private.h"

#include "base/samples.h"

static bool is_passed_by(const direct_link *link, const jack_port_t *output)
{
    const jack_port_t *source = link->source;
    const jack_port_t *destination = link->destination;
    /* The counts spare most cycles a search by name. */
    return source && destination &&
           (jack_port_connected(output) == 0 ||
            (jack_port_connected(destination) > 1 &&
             jack_port_connected_to(source, jack_port_name(destination))));
}

/* The direct link carries `in`, so the destination hears one cycle's crossfade to that, or from it. */
static void fade(const float *in, float *out, uint32_t frames, bool to_direct)
{
    for (uint32_t i = 0; in && i < frames; i++) {
        const float direct = unclip_sample_or_zero(in[i]);
        const float done = (float)(i + 1) / (float)frames;
        out[i] = to_direct ? (out[i] - direct) * (1 - done) : direct + (out[i] - direct) * done;
    }
}

void feed_ports_give_way(feed_ports *set, uint32_t frames)
{
    for (uint32_t c = 0; c < set->counts[PORT_OUT]; c++) {
        direct_link *link = &set->direct[c];
        const bool was = link->on_air;
        const bool is = is_passed_by(link, set->ports[PORT_OUT][c]);
        float *out = was || is ? jack_port_get_buffer(set->ports[PORT_OUT][c], frames) : NULL;
        if (out && was != is) {
            link->on_air = is;
            fade(jack_port_get_buffer(set->ports[PORT_IN][c], frames), out, frames, is);
        } else if (out) {
            memset(out, 0, frames * sizeof *out);
        }
    }
}

void feed_ports_expect_direct(feed_ports *ports, uint32_t channel, const char *source,
                              const char *destination)
{
    const graph *g = ports->client->graph;
    direct_link *link = &ports->direct[channel];
    const bool watched = source && !g->is_pipewire;
    link->source = watched ? jack_port_by_name(g->jack, source) : NULL;
    link->destination = watched ? jack_port_by_name(g->jack, destination) : NULL;
    /* The output may be linked before the next cycle, and has nothing to fade out then. */
    if (watched && jack_port_connected(ports->ports[PORT_OUT][channel]) == 0) {
        link->on_air = true;
    }
}
