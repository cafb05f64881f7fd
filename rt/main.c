#include "backend/routing.h"
#include "common/log.h"
#include "common/thread.h"
#include "config/options.h"
#include "service.h"
#include "station/systemd.h"

#include <stdlib.h>
#include <unistd.h>

#define EXIT_USAGE 2
/* The unit allows its stop command 10 s. */
#define WIRE_THROUGH_SECONDS 7

static int refuse(const failure *why, bool wrong_call)
{
    failure shown = *why;
    text_make_printable(shown.text);
    fprintf(stderr, "unclipd: %s\n%s", shown.text, wrong_call ? "See unclipd --help.\n" : "");
    return wrong_call ? EXIT_USAGE : EXIT_FAILURE;
}

/* libjack waits for ever on a server that hangs. */
static void *limit_wait(void *unused)
{
    sleep(WIRE_THROUGH_SECONDS);
    log_error(NULL, "the JACK server does not answer");
    exit(EXIT_FAILURE);
    return unused;
}

static int wire_through(const char *server, const char *plan)
{
    failure why;
    pthread_t limiter;
    graph *g = log_in_background(&why) && thread_start(&limiter, "unclip-limit", limit_wait, NULL, &why)
                   ? graph_open("unclip-wire-through", server, NULL, &why)
                   : NULL;
    if (!g) {
        return refuse(&why, false);
    }
    const unsigned failures = bypass_wire(g, plan, "");
    graph_close(g);
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int wire_configured(const config *c)
{
    bypass b = {0};
    for (size_t i = 0; i < c->feed_count; i++) {
        routing_describe_configured(c, c->feeds[i], &b);
    }
    g_autofree char *plan = bypass_plan(&b);
    return wire_through(c->server, plan);
}

static int report_check(const config *c, const char *path)
{
    printf("%s is valid, with %zu feed%s:", path ? path : "The command line", c->feed_count,
           c->feed_count == 1 ? "" : "s");
    for (size_t i = 0; i < c->feed_count; i++) {
        printf("%s %s", i ? "," : "", c->feeds[i]->name);
    }
    putchar('\n');
    return EXIT_SUCCESS;
}

static int act(const options *o)
{
    if (o->action == ACTION_HELP) {
        options_print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (o->action == ACTION_VERSION) {
        printf("unclipd %s (%s kernels)\n", unclip_version(), unclip_kernels_name());
        return EXIT_SUCCESS;
    }
    config_source source = {.path = o->config_path, .flags = &o->flags};
    char path[PATH_SIZE];
    g_autofree char *saved = NULL;
    if (o->action == ACTION_WIRE_THROUGH && systemd_wiring_path(path, sizeof path) &&
        g_file_get_contents(path, &saved, NULL, NULL) && strchr(saved, '\n')) {
        char *plan = strchr(saved, '\n');
        *plan++ = 0;
        return wire_through(saved, plan);
    }
    failure why;
    config *c = config_load(&source, &why);
    if (!c) {
        return refuse(&why, source.flag_at_fault);
    }
    if (o->action == ACTION_RUN) {
        return service_run(c, &source);
    }
    const int status = o->action == ACTION_WIRE_THROUGH ? wire_configured(c) : report_check(c, source.path);
    config_free(c);
    return status;
}

int main(int argc, char **argv)
{
    options o;
    failure why;
    const int status = options_parse(&o, argc, argv, &why) ? act(&o) : refuse(&why, true);
    ini_file_free(&o.flags);
    return status;
}
