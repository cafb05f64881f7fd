#include "backend/routing.h"
#include "common/log.h"
#include "config/options.h"
#include "service.h"
#include "station/systemd.h"

#include <stdlib.h>
#include <unistd.h>

#define EXIT_USAGE 2

static int refuse(const failure *why, bool wrong_call)
{
    failure shown = *why;
    text_make_printable(shown.text);
    fprintf(stderr, "unclipd: %s\n%s", shown.text, wrong_call ? "See unclipd --help.\n" : "");
    return wrong_call ? EXIT_USAGE : EXIT_FAILURE;
}

static int wire_through(const config *c)
{
    failure why;
    graph *g = graph_open("unclip-wire-through", c->server, NULL, &why);
    if (!g) {
        return refuse(&why, false);
    }
    unsigned failures = 0;
    for (size_t i = 0; i < c->feed_count; i++) {
        failures += routing_wire_through(g, c->feeds[i]);
    }
    graph_close(g);
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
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
    char wiring[PATH_SIZE];
    if (o->action == ACTION_WIRE_THROUGH && systemd_wiring_path(wiring, sizeof wiring) &&
        access(wiring, R_OK) == 0) {
        source.path = wiring;
    }
    failure why;
    config *c = config_load(&source, &why);
    if (!c) {
        return refuse(&why, source.flag_at_fault);
    }
    if (o->action == ACTION_RUN) {
        return service_run(c, &source);
    }
    const int status = o->action == ACTION_WIRE_THROUGH ? wire_through(c) : report_check(c, source.path);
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
