#include "remote/http_server.h"

#include "common/address.h"
#include "remote/page_lines.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_CONNECTIONS = 256,
    MOST_CONNECTIONS_PER_HOST = 64,
    IDLE_SECONDS = 10
};

struct http_server {
    struct MHD_Daemon *daemon;
    const station *station;
    const osc_server *osc;
    /* The status changes only at a tick, and is dear to print, so a crowd of clients shares one copy. */
    char *status;
    uint64_t status_tick;
};

static void print_page(FILE *to, const station *s)
{
    (void)s;
    for (size_t i = 0; i < LENGTH(page_lines); i++) {
        fprintf(to, "%s\n", page_lines[i]);
    }
}

static bool is_healthy(const station *s)
{
    bool healthy = s->jack.flowing;
    for (size_t i = 0; i < s->feed_count; i++) {
        healthy &= feed_running(s->feeds[i]);
    }
    return healthy;
}

static void print_health(FILE *to, const station *s)
{
    const char *trouble = s->jack.flowing ? "a feed is not running\n" : "no audio flows from JACK\n";
    fputs(is_healthy(s) ? "ok\n" : trouble, to);
}

static void print_not_found(FILE *to, const station *s)
{
    (void)s;
    fputs("Not found. There are /, /status.json, /metrics and /health.\n", to);
}

static void print_read_only(FILE *to, const station *s)
{
    (void)s;
    fputs("This server is read-only.\n", to);
}

typedef struct {
    const char *path, *type;
    void (*print)(FILE *to, const station *s);
} document;

#define PLAIN_TEXT "text/plain; charset=utf-8"

/* Free the result, which is NULL if there is no memory. */
static char *render(const document *d, const http_server *server)
{
    char *body = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&body, &size);
    if (to) {
        d->print(to, server->station);
        if (d->print == print_metrics) {
            print_osc_metrics(to, server->osc);
        }
        fclose(to);
    }
    return body;
}

static enum MHD_Result respond(http_server *server, struct MHD_Connection *connection, unsigned status,
                               const document *d)
{
    const bool shared = d->print == print_status_json;
    if (shared && (!server->status || server->status_tick != server->station->ticks)) {
        free(server->status);
        server->status = render(d, server);
        server->status_tick = server->station->ticks;
    }
    char *body = shared ? server->status : render(d, server);
    struct MHD_Response *response =
        body ? MHD_create_response_from_buffer(strlen(body), body, MHD_RESPMEM_MUST_COPY) : NULL;
    if (!shared) {
        free(body);
    }
    if (!response) {
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type", d->type);
    MHD_add_response_header(response, "Allow", "GET, HEAD");
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Content-Security-Policy",
                            "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; "
                            "connect-src 'self'; img-src data:");
    const enum MHD_Result queued = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    static const document documents[] = {
        {"/", "text/html; charset=utf-8", print_page},
        {"/status.json", "application/json", print_status_json},
        {"/metrics", "text/plain; version=0.0.4; charset=utf-8", print_metrics},
        {"/health", PLAIN_TEXT, print_health}};
    (void)version, (void)upload;
    const station *s = ((http_server *)context)->station;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        return respond(context, connection, MHD_HTTP_METHOD_NOT_ALLOWED,
                       &(document){path, PLAIN_TEXT, print_read_only});
    }
    /* An answer to the first call, which brings only the headers, would close the connection. */
    if (!*request || *upload_size > 0) {
        *request = context;
        *upload_size = 0;
        return MHD_YES;
    }
    for (const document *d = documents; d < documents + LENGTH(documents); d++) {
        if (strcmp(path, d->path) == 0) {
            const bool failing = d->print == print_health && !is_healthy(s);
            return respond(context, connection, failing ? MHD_HTTP_SERVICE_UNAVAILABLE : MHD_HTTP_OK, d);
        }
    }
    return respond(context, connection, MHD_HTTP_NOT_FOUND, &(document){path, PLAIN_TEXT, print_not_found});
}

http_server *http_server_open(const net_address *address, const osc_server *osc, failure *why)
{
    const int socket = address_bind(address, SOCK_STREAM, why);
    if (socket < 0) {
        failure_set(why, "HTTP %s", why->text);
        return NULL;
    }
    http_server *server = listen(socket, MOST_CONNECTIONS) == 0 ? calloc(1, sizeof *server) : NULL;
    if (server) {
        server->station = osc->station;
        server->osc = osc;
        server->daemon = MHD_start_daemon(
            MHD_USE_EPOLL, 0, NULL, NULL, answer, server, MHD_OPTION_LISTEN_SOCKET, socket,
            MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS, MHD_OPTION_PER_IP_CONNECTION_LIMIT,
            MOST_CONNECTIONS_PER_HOST, MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_END);
    }
    if (!server || !server->daemon) {
        failure_set(why, "cannot serve HTTP: %s", strerror(errno));
        close(socket);
        free(server);
        return NULL;
    }
    return server;
}

void http_server_close(http_server *server)
{
    if (server) {
        MHD_stop_daemon(server->daemon);
        free(server->status);
        free(server);
    }
}

int http_server_descriptor(const http_server *server)
{
    return MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
}

bool http_server_run(http_server *server)
{
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG milliseconds = 0;
    return MHD_get_timeout(server->daemon, &milliseconds) == MHD_YES && milliseconds == 0;
}
