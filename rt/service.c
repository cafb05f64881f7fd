#include "service.h"

#include "base/clock.h"
#include "common/log.h"
#include "common/safe_file.h"
#include "remote/listeners.h"
#include "station/state_file.h"
#include "station/supervisor.h"
#include "station/systemd.h"

#include <errno.h>
#include <malloc.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define SAVE_SECONDS 1

typedef struct {
    config_source *source;
    station *station;
    supervisor supervisor;
    listeners *listeners;
    int signals;
    bool stopping, save_failed;
    double next_save_at;
    watchdog watchdog;
    char status[128]; /* as the service manager has it */
} service;

/* Files */

static void print_wiring(FILE *to, const void *s)
{
    station_print(to, s, NULL, PRINT_WIRING);
}

/* The stop command must find the links in force, even if the configuration file is broken by then. */
static void save_wiring(const service *d)
{
    char path[PATH_SIZE];
    failure why;
    if (systemd_wiring_path(path, sizeof path) && !safe_file_print(path, print_wiring, d->station, &why)) {
        log_warning(NULL, "cannot write %s: %s", path, why.text);
    }
}

static void save_state(service *d)
{
    failure why;
    const bool saved = !d->station->unsaved || state_file_save(d->station, &why);
    if (!saved && !d->save_failed) {
        log_warning(NULL, "%s", why.text);
    }
    d->station->unsaved = d->save_failed = !saved;
}

/* Reload */

static void keep_identity(config *fresh, const config *old)
{
    if (strcmp(fresh->name, old->name) != 0 || strcmp(fresh->server, old->server) != 0) {
        log_warning(NULL, "a new name or server takes a restart");
        memcpy(fresh->name, old->name, sizeof fresh->name);
        memcpy(fresh->server, old->server, sizeof fresh->server);
    }
}

static bool adopt_file(service *d, failure *why)
{
    const config *old = d->station->config;
    config *fresh = config_load(d->source, why);
    if (!fresh || !supervisor_check(&d->supervisor, fresh, why) ||
        !listeners_prepare(d->listeners, fresh, why)) {
        config_free(fresh);
        return false;
    }
    listeners_commit(d->listeners);
    keep_identity(fresh, old);
    log_set_format(fresh->log);
    const bool new_state_file = strcmp(fresh->state_path, old->state_path) != 0;
    if (!supervisor_reconfigure(&d->supervisor, fresh)) {
        return FAIL(why, "out of memory");
    }
    if (new_state_file) {
        state_file_load(d->station);
    }
    return true;
}

static void reload(service *d)
{
    if (!d->source->path) {
        log_info(NULL, "there is no configuration file to read again");
        return;
    }
    systemd_notify("RELOADING=1");
    failure why;
    d->station->reload_failed = !adopt_file(d, &why);
    text_format(d->station->reload_error, sizeof d->station->reload_error, "%s",
                d->station->reload_failed ? why.text : "");
    d->station->reload_error_at = unix_seconds();
    if (d->station->reload_failed) {
        log_error(NULL, "%s; nothing has changed", why.text);
    } else {
        save_wiring(d);
        log_info(NULL, "reloaded %s", d->source->path);
    }
    systemd_notify("READY=1");
}

/* The loop */

static void inform_manager(service *d)
{
    const station *s = d->station;
    char status[sizeof d->status] = "Waiting for a JACK server";
    if (s->jack.connected) {
        text_format(status, sizeof status, "Running %zu feed%s at %u Hz", s->feed_count,
                    s->feed_count == 1 ? "" : "s", s->jack.rate_hz);
    }
    if (strcmp(status, d->status) != 0) {
        systemd_notify("%sSTATUS=%s", d->status[0] ? "" : "READY=1\n", status);
        memcpy(d->status, status, sizeof status);
    }
    /* In a graph, only the process callback keeps the pulse going. */
    d->watchdog.pulse += !s->jack.connected;
}

static bool tick(service *d, double now, failure *why)
{
    station *s = d->station;
    if (!supervisor_tick(&d->supervisor, now, why)) {
        return false;
    }
    station_tick(s, now);
    listeners_publish(d->listeners, now);
    if (s->unsaved && now >= d->next_save_at) {
        save_state(d);
        d->next_save_at = now + SAVE_SECONDS;
    }
    inform_manager(d);
    return true;
}

static void take_signal(service *d)
{
    struct signalfd_siginfo info;
    if (read(d->signals, &info, sizeof info) != sizeof info) {
        return;
    }
    if (info.ssi_signo == SIGHUP) {
        reload(d);
    } else {
        log_info(NULL, "stopping on %s", info.ssi_signo == SIGINT ? "SIGINT" : "SIGTERM");
        d->stopping = true;
    }
}

static bool loop(service *d, failure *why)
{
    for (double next_tick = 0; !d->stopping;) {
        const double now = steady_seconds();
        if (now >= next_tick) {
            next_tick = fmax(next_tick + 1.0 / TICKS_PER_SECOND, now + 0.5 / TICKS_PER_SECOND);
            if (!tick(d, now, why)) {
                return false;
            }
        }
        struct pollfd sources[1 + LISTENER_COUNT] = {{.fd = d->signals, .events = POLLIN}};
        const bool busy = listeners_serve(d->listeners, sources + 1);
        poll(sources, LENGTH(sources), busy ? 0 : (int)ceil(1000 * fmax(next_tick - steady_seconds(), 0)));
        if (sources[0].revents) {
            take_signal(d);
        }
    }
    return true;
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
    return d->signals >= 0 || FAIL(why, "cannot catch signals: %s", strerror(errno));
}

static bool start(service *d, failure *why)
{
    log_info(NULL, "unclipd %s, on %s kernels", unclip_version(), unclip_kernels_name());
    if (!catch_signals(d, why) || !listeners_prepare(d->listeners, d->station->config, why)) {
        return false;
    }
    listeners_commit(d->listeners);
    state_file_load(d->station);
    save_wiring(d);
    d->supervisor.pulse = &d->watchdog.pulse;
    return watchdog_start(&d->watchdog, why) && supervisor_start(&d->supervisor, why);
}

int service_run(config *c, config_source *source)
{
#ifdef M_MMAP_THRESHOLD
    /* Left alone, glibc raises this as feeds are rebuilt, and then keeps their large buffers in its heap. */
    mallopt(M_MMAP_THRESHOLD, 128 << 10);
#endif
    log_set_format(c->log);
    failure why;
    if (!log_in_background(&why)) {
        log_warning(NULL, "%s", why.text);
    }
    station *s = station_new(c);
    listeners *l = s ? listeners_new(s) : NULL;
    if (!l) {
        station_free(s);
        log_error(NULL, "out of memory");
        return EXIT_FAILURE;
    }
    service d = {.source = source, .station = s, .supervisor.station = s, .listeners = l};
    const bool clean = start(&d, &why) && loop(&d, &why);
    if (!clean) {
        log_error(NULL, "%s", why.text);
    }
    systemd_notify("STOPPING=1");
    supervisor_stop(&d.supervisor);
    watchdog_stop(&d.watchdog);
    station_flush_log(s);
    save_state(&d);
    for (size_t i = 0; i < s->feed_count; i++) {
        feed_monitor_close(&s->feeds[i]->monitor, &s->monitor, s->feeds[i]->config, ALARM_EXIT);
    }
    listeners_publish(l, steady_seconds());
    station_monitor_close(&s->monitor, s->config);
    listeners_free(l);
    station_free(s);
    return clean ? EXIT_SUCCESS : EXIT_FAILURE;
}
