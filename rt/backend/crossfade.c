/* Passes the programme from the port sets that a reload removes to those that it adds, in the same cycle. */
#include "backend/jack_private.h"

/* A power of two, so that every weight is exact. */
#define CROSSFADE_FRAMES 512

/* What `crossfade_at` holds until a callback puts its cycle's time there. */
enum {
    HOLDING = -2,
    ASKED = -1
};

/* In the callbacks */

/* Another client may have played this cycle already, so all start with the next. In freewheel the clock
 * stands still. */
static bool has_begun(const client *c)
{
    const int64_t now = jack_last_frame_time(c->jack);
    int64_t at = ASKED;
    return !atomic_compare_exchange_strong(&c->graph->crossfade_at, &at, now) && at != HOLDING &&
           (at != now || c->freewheel);
}

/* The two sides of the same sample add up to it, bit for bit. */
static float share_of(float sample, uint32_t step, bool coming)
{
    const float rest = step < CROSSFADE_FRAMES ? sample - sample * ((float)step / CROSSFADE_FRAMES) : 0;
    return coming ? sample - rest : rest;
}

void feed_ports_fade(feed_ports *set, uint32_t frames)
{
    const crossfade_side side = set->side;
    if (side == STAYING) {
        return;
    }
    const uint32_t step = set->frames_faded;
    const uint32_t pace = step > 0 || has_begun(set->client) ? 1 : 0;
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        for (uint32_t c = 0; !port_role_receives(role) && c < set->counts[role]; c++) {
            float *out = jack_port_get_buffer(set->ports[role][c], frames);
            for (uint32_t i = 0; out && i < frames; i++) {
                out[i] = share_of(out[i], step + pace * i, side == COMING);
            }
        }
    }
    /* One cycle more than the fade takes, since JACK repeats the last buffer of a port that nobody plays. */
    if (step < CROSSFADE_FRAMES) {
        set->frames_faded = step + pace * frames;
    } else {
        set->side = side == COMING ? STAYING : GONE;
    }
}

/* On the graph's thread */

static void enlist(feed_ports *set, crossfade_side side)
{
    if (set && set->counts[PORT_OUT] > 0) {
        set->frames_faded = 0;
        set->side = side;
    }
}

void graph_hold(graph *g)
{
    g->crossfade_at = HOLDING;
}

void feed_ports_replace(feed_ports *old, feed_ports *heir)
{
    if (old != heir && !(heir && heir->before)) {
        enlist(old, GOING);
        enlist(heir, COMING);
    }
}

bool graph_is_holding(const graph *g)
{
    return g->crossfade_at == HOLDING;
}

bool feed_ports_is_held(const feed_ports *ports)
{
    return ports->side == COMING;
}

void graph_let_play(graph *g, const char *output)
{
    feed_ports *set = feed_ports_with(g, PORT_OUT, output, &(uint32_t){0});
    if (set && feed_ports_is_held(set)) {
        set->side = STAYING;
    }
}

void graph_crossfade(graph *g)
{
    graph_await_new_links(g);
    g->crossfade_at = ASKED;
}

bool graph_is_fading(const graph *g)
{
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        for (size_t place = 0; g->clients[i] && place < MOST_PORT_SETS; place++) {
            const feed_ports *set = g->clients[i]->sets[place];
            if (set && (set->side == COMING || set->side == GOING)) {
                return true;
            }
        }
    }
    return false;
}
