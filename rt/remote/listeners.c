#include "remote/listeners.h"

#include "common/log.h"
#include "remote/http_server.h"
#include "remote/osc_server.h"

#include <stdlib.h>
#include <unistd.h>

/* A build without HTTP refuses a configuration that asks for it. */
#ifdef HAVE_HTTP
#define WITH_HTTP(call, otherwise) (call)
#else
#define WITH_HTTP(call, otherwise) (otherwise)
#endif

enum {
    OSC,
    HTTP
};

typedef struct {
    char endpoint[NAME_SIZE]; /* empty for off */
    uint16_t port;
    int descriptor;    /* -1 while closed */
    http_server *http; /* which then owns the descriptor */
} binding;

struct listeners {
    osc_server osc;
    binding present[LISTENER_COUNT], next[LISTENER_COUNT];
    char next_allowed[LIST_SIZE];
};

static void close_binding(binding *b)
{
    if (b->http) {
        WITH_HTTP(http_server_close(b->http), (void)0);
    } else if (b->descriptor >= 0) {
        close(b->descriptor);
    }
    b->http = NULL;
    b->descriptor = -1;
}

static bool open_binding(listeners *l, size_t which, binding *b, failure *why)
{
    net_address address;
    if (!*b->endpoint || !address_parse(&address, b->endpoint, false, why)) {
        return !*b->endpoint;
    }
    b->port = address_port(&address);
    /* Two addresses with one port may overlap, so the old one makes way until the commit or abort. */
    if (b->port == l->present[which].port) {
        close_binding(&l->present[which]);
    }
    if (which == OSC) {
        b->descriptor = osc_server_bind(&address, why);
    } else {
        b->http = WITH_HTTP(http_server_open(&address, &l->osc, why), NULL);
        b->descriptor = b->http ? WITH_HTTP(http_server_descriptor(b->http), -1) : -1;
    }
    return b->descriptor >= 0;
}

static bool changes(const listeners *l, size_t which)
{
    return strcmp(l->next[which].endpoint, l->present[which].endpoint) != 0;
}

static void tell_osc(listeners *l)
{
    l->osc.subscribers.socket = l->present[OSC].descriptor;
    l->osc.port = l->present[OSC].port;
}

listeners *listeners_new(station *s)
{
    listeners *l = calloc(1, sizeof *l);
    for (size_t i = 0; l && i < LISTENER_COUNT; i++) {
        l->osc.station = s;
        l->present[i].descriptor = l->next[i].descriptor = l->osc.subscribers.socket = -1;
    }
    return l;
}

void listeners_free(listeners *l)
{
    for (size_t i = 0; l && i < LISTENER_COUNT; i++) {
        close_binding(&l->present[i]);
    }
    free(l);
}

bool listeners_prepare(listeners *l, const config *c, failure *why)
{
    memcpy(l->next_allowed, c->osc_allow, sizeof l->next_allowed);
    for (size_t i = 0; i < LISTENER_COUNT; i++) {
        l->next[i] = (binding){.descriptor = -1};
        memcpy(l->next[i].endpoint, i == OSC ? c->osc : c->http, NAME_SIZE);
        if (changes(l, i) && !open_binding(l, i, &l->next[i], why)) {
            listeners_abort(l);
            return false;
        }
    }
    return true;
}

void listeners_abort(listeners *l)
{
    for (size_t i = 0; i < LISTENER_COUNT; i++) {
        close_binding(&l->next[i]);
        failure why;
        if (l->present[i].descriptor < 0 && !open_binding(l, i, &l->present[i], &why)) {
            log_error(NULL, "%s", why.text);
            l->present[i].endpoint[0] = 0;
        }
    }
    tell_osc(l);
}

void listeners_commit(listeners *l)
{
    for (size_t i = 0; i < LISTENER_COUNT; i++) {
        if (!changes(l, i)) {
            continue;
        }
        close_binding(&l->present[i]);
        l->present[i] = l->next[i];
        l->next[i] = (binding){.descriptor = -1};
        if (i == OSC) {
            l->osc.subscribers.count = 0;
        }
        if (l->present[i].descriptor >= 0) {
            log_info(NULL, i == OSC ? "OSC listens on %s" : "the page is at http://%s/",
                     l->present[i].endpoint);
        }
    }
    tell_osc(l);
    osc_server_allow(&l->osc, l->next_allowed);
}

void listeners_publish(listeners *l, double now)
{
    subscribers_publish(&l->osc.subscribers, l->osc.station, now);
}

bool listeners_serve(listeners *l, struct pollfd waits[LISTENER_COUNT])
{
    for (size_t i = 0; i < LISTENER_COUNT; i++) {
        waits[i] = (struct pollfd){.fd = l->present[i].descriptor, .events = POLLIN};
    }
    osc_server_receive(&l->osc);
    return l->present[HTTP].http && WITH_HTTP(http_server_run(l->present[HTTP].http), false);
}
