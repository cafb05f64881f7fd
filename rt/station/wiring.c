#include "station/wiring.h"

#include "base/clock.h"
#include "common/log.h"
#include "common/safe_file.h"
#include "station/systemd.h"

static routing_context context_of(const supervisor *e, const feed *f)
{
    return (routing_context){.graph = e->graph,
                             .ports = f->run.ports,
                             .feed = f->config,
                             .taken_out = f->routed_out,
                             .now = steady_seconds(),
                             .pulse = &e->station->pulse,
                             .fill_frames = f->delay + e->station->jack.period};
}

static void describe(const supervisor *e, feed *const *feeds, size_t count, bool only_owed, bypass *b)
{
    for (size_t i = 0; i < count; i++) {
        if (feeds[i]->run.ports) {
            const routing_context context = context_of(e, feeds[i]);
            routing_describe(&feeds[i]->routing, &context, only_owed, b);
        }
    }
}

static void print_plan(FILE *to, const void *context)
{
    const supervisor *e = context;
    fprintf(to, "%s\n%s", e->station->config->server, e->saved_plan);
}

/* The stop command must find the links in force, even if the configuration file is broken by then. */
static void save_plan(supervisor *e)
{
    const station *s = e->station;
    char path[PATH_SIZE];
    if (!systemd_wiring_path(path, sizeof path)) {
        return;
    }
    bypass b = {0};
    for (size_t i = 0; i < s->feed_count; i++) {
        if (!s->feeds[i]->run.ports) {
            routing_describe_configured(s->config, s->feeds[i]->config, &b);
        }
    }
    describe(e, s->feeds, s->feed_count, false, &b);
    g_autofree char *before = e->saved_plan;
    e->saved_plan = bypass_plan(&b);
    failure why;
    if (g_strcmp0(before, e->saved_plan) != 0 && !safe_file_print(path, print_plan, e, &why)) {
        log_warning(NULL, "cannot write %s: %s", path, why.text);
    }
}

static void check_for_loop(supervisor *e, feed *f)
{
    const graph_loop loop = graph_find_loop(e->graph, f->run.ports);
    if (*loop.to && !f->in_loop) {
        log_warning(f->config->name,
                    "its output comes back to the same JACK client, from %s to %s. JACK may then add a "
                    "period (%.1f ms) "
                    "to the delay and not report it; set `client` for one of the feeds in that loop",
                    loop.from, loop.to, 1000.0 * e->station->jack.period / f->run.rate_hz);
    }
    f->in_loop = *loop.to;
}

bool wiring_update(supervisor *e)
{
    const station *s = e->station;
    bool settled = true;
    const bool has_graph = e->graph && graph_take_changes(e->graph);
    for (size_t i = 0; has_graph && i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        f->routed_out = f->taken_out;
        if (f->run.ports) {
            const routing_context context = context_of(e, f);
            settled &= routing_update(&f->routing, &context);
        }
    }
    for (size_t i = 0; has_graph && settled && i < s->feed_count; i++) {
        if (s->feeds[i]->run.ports) {
            check_for_loop(e, s->feeds[i]);
        }
    }
    gate_enter(&e->gate);
    for (size_t i = 0; i < s->feed_count; i++) {
        s->feeds[i]->wiring = s->feeds[i]->routing.facts;
    }
    gate_leave(&e->gate);
    save_plan(e);
    return settled;
}

void wiring_step_out(supervisor *e, feed *const *feeds, size_t count)
{
    if (!e->graph || count == 0) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const routing_context context = context_of(e, feeds[i]);
        routing_give_way(&feeds[i]->routing, &context);
    }
    bypass b = {0};
    describe(e, feeds, count, true, &b);
    g_autofree char *owed = bypass_plan(&b);
    /* A feed under a new name carries the same programme on. */
    describe(e, e->station->feeds, feeds == e->station->feeds ? 0 : e->station->feed_count, false, &b);
    g_autofree char *carried = bypass_plan(&b);
    bypass_wire(e->graph, owed, carried);
}

void wiring_stand_aside(supervisor *e, const config *c, const feed_config *failed)
{
    if (e->graph && e->station->jack.flowing && failed->insert) {
        bypass b = {0};
        routing_describe_configured(c, failed, &b);
        g_autofree char *plan = bypass_plan(&b);
        bypass_wire(e->graph, plan, "");
    }
}
