#include "service.h"

#include "base/clock.h"
#include "common/log.h"
#include "remote/listeners.h"
#include "station/changeover.h"
#include "station/state_file.h"
#include "station/systemd.h"

#include <malloc.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* How long a server that does not answer can put off the alarms and READY=1. */
#define LONGEST_START_SECONDS 3
/* At exit: for a server that runs no cycles, and for anything. The unit allows 10 s. */
#define LONGEST_STALL_SECONDS 2
#define LONGEST_STOP_SECONDS 7
#define STOPPING_POLL_MS 10

typedef struct {
    config_source *source;
    station *station;
    supervisor supervisor;
    listeners *listeners;
    state_file state;
    int signals;
    double started_at, next_ping_at;
    uint64_t half_cycles[MOST_CLIENTS]; /* at the last tick */
    char status[128];                   /* as the service manager has it */
} service;

/* Reloading, on the supervisor's thread */

static void keep_identity(config *fresh, const config *old)
{
    if (strcmp(fresh->name, old->name) != 0 || strcmp(fresh->server, old->server) != 0) {
        log_warning(NULL, "a new name or server takes a restart");
        memcpy(fresh->name, old->name, sizeof fresh->name);
        memcpy(fresh->server, old->server, sizeof fresh->server);
    }
}

/* Inside the gate. The listeners are the last thing that can fail. */
static bool commit(service *d, changeover *change, const ini_file *new_state, failure *why)
{
    if (!listeners_prepare(d->listeners, change->lineup.config, why)) {
        return false;
    }
    log_set_format(change->lineup.config->log);
    listeners_commit(d->listeners);
    changeover_commit(&d->supervisor, change);
    state_file_follow(&d->state, d->station, &change->lineup);
    state_file_apply(&d->state, d->station, new_state);
    return true;
}

static void reload(void *context)
{
    service *d = context;
    station *s = d->station;
    systemd_notify("RELOADING=1");
    failure why;
    changeover change = {0};
    ini_file new_state = {0};
    config *fresh = config_load(d->source, &why);
    if (fresh) {
        keep_identity(fresh, s->config);
    }
    bool done = fresh && changeover_prepare(&d->supervisor, &change, fresh, ALL_OR_NOTHING, &why);
    if (done && strcmp(fresh->state_path, s->config->state_path) != 0) {
        state_file_read(fresh->state_path, &new_state);
    }

    gate_enter(&d->supervisor.gate);
    done = done && commit(d, &change, &new_state, &why);
    s->reload_failed = !done;
    text_format(s->reload_error, sizeof s->reload_error, "%s", done ? "" : why.text);
    s->reload_error_at = unix_seconds();
    gate_leave(&d->supervisor.gate);

    changeover_finish(&d->supervisor, &change);
    ini_file_free(&new_state);
    if (done) {
        log_info(NULL, "reloaded %s", d->source->path);
    } else {
        log_error(NULL, "%s; nothing has changed", why.text);
    }
    systemd_notify("READY=1");
}

/* The main loop */

static void inform_manager(service *d)
{
    const station *s = d->station;
    char status[sizeof d->status] = "Waiting for a JACK server";
    if (s->jack.connected || !station_needs_jack(s)) {
        text_format(status, sizeof status, "Running %zu feed%s", s->feed_count,
                    s->feed_count == 1 ? "" : "s");
    }
    if (s->jack.connected) {
        text_append(status, sizeof status, " at %u Hz", s->jack.rate_hz);
    }
    if (strcmp(status, d->status) != 0) {
        systemd_notify("%sSTATUS=%s", d->status[0] ? "" : "READY=1\n", status);
        memcpy(d->status, status, sizeof status);
    }
}

/* A restart mends a main loop or a callback that hangs. It does not mend a server, so that is no reason. */
static void feed_watchdog(service *d, double now)
{
    bool healthy = !d->supervisor.passed_over;
    for (size_t i = 0; i < MOST_CLIENTS; i++) {
        const uint64_t half_cycles = d->station->pulse.half_cycles[i];
        healthy &= half_cycles % 2 == 0 || half_cycles != d->half_cycles[i];
        d->half_cycles[i] = half_cycles;
    }
    if (healthy && now >= d->next_ping_at) {
        d->next_ping_at = now + systemd_ping_watchdog();
    }
}

static void tick(service *d, double now)
{
    const bool starting = !d->supervisor.started && now - d->started_at < LONGEST_START_SECONDS;
    if (!starting) {
        station_tick(d->station, now);
        inform_manager(d);
    }
    listeners_publish(d->listeners, now);
    state_file_tick(&d->state, d->station, now, false);
    feed_watchdog(d, now);
}

static void take_signal(service *d)
{
    struct signalfd_siginfo info;
    if (read(d->signals, &info, sizeof info) != sizeof info) {
        return;
    }
    if (info.ssi_signo != SIGHUP) {
        log_info(NULL, "stopping on %s", info.ssi_signo == SIGINT ? "SIGINT" : "SIGTERM");
        d->supervisor.stop_wanted = true;
    } else if (d->source->path) {
        d->supervisor.reload_wanted = true;
    } else {
        log_info(NULL, "there is no configuration file to read again");
    }
}

static void loop(service *d)
{
    for (double next_tick = 0; !d->supervisor.stop_wanted && !d->supervisor.finished;) {
        const double now = steady_seconds();
        if (now >= next_tick) {
            next_tick = fmax(next_tick + 1.0 / TICKS_PER_SECOND, now + 0.5 / TICKS_PER_SECOND);
            tick(d, now);
        }
        struct pollfd sources[2 + LISTENER_COUNT] = {{.fd = d->signals, .events = POLLIN},
                                                     {.fd = d->supervisor.gate.request, .events = POLLIN}};
        const bool busy = listeners_serve(d->listeners, sources + 2);
        poll(sources, LENGTH(sources), busy ? 0 : (int)ceil(1000 * fmax(next_tick - steady_seconds(), 0)));
        if (sources[0].revents) {
            take_signal(d);
        }
        if (sources[1].revents) {
            gate_yield(&d->supervisor.gate);
        }
    }
}

/* Lets the supervisor step out of the graph and the state reach its file. False if either is stuck. */
static bool wind_down(service *d)
{
    station *s = d->station;
    const double since = steady_seconds();
    double last_cycle_at = since;
    for (uint64_t frames = 0;;) {
        const double now = steady_seconds();
        const bool finished = d->supervisor.finished;
        const bool saving = state_file_tick(&d->state, s, now, true);
        last_cycle_at = s->pulse.frames != frames || !s->jack.connected ? now : last_cycle_at;
        frames = s->pulse.frames;
        if ((!saving && (finished || now - last_cycle_at > LONGEST_STALL_SECONDS)) ||
            now - since > LONGEST_STOP_SECONDS) {
            if (saving || !finished) {
                log_warning(NULL, "gave up waiting for %s",
                            saving ? "the state file's disk" : "the JACK server");
            }
            return finished && !saving;
        }
        poll(&(struct pollfd){.fd = d->supervisor.gate.request, .events = POLLIN}, 1, STOPPING_POLL_MS);
        gate_yield(&d->supervisor.gate);
    }
}

/* Before any thread starts, so that all of them leave these signals to the main loop. */
static bool catch_signals(service *d, failure *why)
{
    static const int caught[] = {SIGINT, SIGTERM, SIGHUP};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < LENGTH(caught); i++) {
        sigaddset(&set, caught[i]);
    }
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    d->signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
    return d->signals >= 0 || FAIL_ERRNO(why, NULL, "catch signals");
}

static bool start(service *d, config *c, failure *why)
{
    d->station = station_new(c);
    d->listeners = d->station ? listeners_new(d->station) : NULL;
    if (!d->listeners) {
        return FAIL_MEMORY(why);
    }
    if (!catch_signals(d, why) || !log_in_background(why)) {
        return false;
    }
    log_info(NULL, "unclipd %s, on %s kernels", unclip_version(), unclip_kernels_name());
    if (!listeners_prepare(d->listeners, c, why)) {
        return false;
    }
    listeners_commit(d->listeners);
    ini_file saved = {0};
    state_file_read(c->state_path, &saved);
    state_file_apply(&d->state, d->station, &saved);
    ini_file_free(&saved);
    d->started_at = steady_seconds();
    d->supervisor = (supervisor){.station = d->station, .reload = reload, .context = d};
    return supervisor_start(&d->supervisor, why);
}

static int run(service *d)
{
    station *s = d->station;
    loop(d);
    systemd_notify("STOPPING=1");
    const bool ended = wind_down(d);
    const bool failed = d->supervisor.finished && !d->supervisor.started;
    if (failed) {
        log_error(NULL, "%s", d->supervisor.why.text);
    }
    station_flush_log(s);
    for (size_t i = 0; i < s->feed_count; i++) {
        feed_monitor_close(&s->feeds[i]->monitor, &s->monitor, s->feeds[i]->config, ALARM_EXIT);
    }
    listeners_publish(d->listeners, steady_seconds());
    station_monitor_close(&s->monitor, s->config);
    const int status = failed ? EXIT_FAILURE : EXIT_SUCCESS;
    if (!ended) {
        /* A thread still uses the station, so nothing may be freed. */
        exit(status);
    }
    supervisor_join(&d->supervisor);
    return status;
}

int service_run(config *c, config_source *source)
{
#ifdef M_MMAP_THRESHOLD
    /* Left alone, glibc raises this as feeds are rebuilt, and then keeps their large buffers in its heap. */
    mallopt(M_MMAP_THRESHOLD, 128 << 10);
#endif
    log_set_format(c->log);
    service d = {.source = source};
    failure why;
    int status = EXIT_FAILURE;
    if (start(&d, c, &why)) {
        status = run(&d);
    } else {
        log_error(NULL, "%s", why.text);
    }
    state_file_free(&d.state);
    listeners_free(d.listeners);
    station_free(d.station);
    return status;
}
