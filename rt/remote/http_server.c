#include "remote/http_server.h"

#include "remote/http_disk.h"
#include "remote/page_files.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_CONNECTIONS = 256,
    MOST_CONNECTIONS_PER_HOST = 64,
    MOST_WAITING = 32, /* so that a stuck disk leaves connections for the rest */
    IDLE_SECONDS = 10
};

struct http_server {
    struct MHD_Daemon *daemon;
    const osc_server *osc;
    /* The status changes only at a tick, and is dear to print, so a crowd of clients shares one copy. */
    char *status;
    uint64_t status_tick;
    struct {
        struct MHD_Connection *connection; /* suspended until the job is done */
        disk_job *job;
    } waiting[MOST_WAITING];
    size_t waiting_count;
};

static http_answer health(const station *s)
{
    const char *trouble = station_needs_jack(s) && !s->jack.flowing ? "no audio flows from JACK\n" : NULL;
    for (size_t i = 0; !trouble && i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        if (f->monitor.alarms[ALARM_OUTPUT].raised) {
            trouble = "a destination has no source\n";
        } else if (!feed_running(f) && !*f->config->source) {
            trouble = "a feed is not running\n";
        }
    }
    return http_answer_text(trouble ? MHD_HTTP_SERVICE_UNAVAILABLE : MHD_HTTP_OK, PLAIN_TEXT,
                            trouble ? trouble : "ok\n");
}

/* The station's document, and OSC's metrics if `osc` is given. Free the result, which is NULL without memory.
 */
static char *render(void (*print)(FILE *, const station *), const station *s, const osc_server *osc)
{
    char *body = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&body, &size);
    if (to) {
        print(to, s);
        if (osc) {
            print_osc_metrics(to, osc);
        }
        fclose(to);
    }
    return body;
}

static http_answer answer_from_memory(http_server *server, const char *path)
{
    const station *s = server->osc->station;
    if (strcmp(path, "/status.json") == 0) {
        if (!server->status || server->status_tick != s->ticks) {
            free(server->status);
            server->status = render(print_status_json, s, NULL);
            server->status_tick = s->ticks;
        }
        return http_answer_text(MHD_HTTP_OK, JSON_TEXT, server->status);
    }
    if (strcmp(path, "/metrics") == 0) {
        char *body = render(print_metrics, s, server->osc);
        const http_answer made =
            http_answer_text(MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", body);
        free(body);
        return made;
    }
    if (strcmp(path, "/health") == 0) {
        return health(s);
    }
    for (size_t i = 0; i < LENGTH(page_files); i++) {
        if (strcmp(path, page_files[i].path) == 0) {
            return http_answer_text(MHD_HTTP_OK, page_files[i].type, page_files[i].text);
        }
    }
    return http_answer_text(MHD_HTTP_NOT_FOUND, PLAIN_TEXT,
                            "Not found. There are /, /status.json, /history.json, /metrics and /health.\n");
}

/* It frees the response. */
static enum MHD_Result respond(struct MHD_Connection *connection, http_answer made)
{
    if (!made.response) {
        return MHD_NO;
    }
    MHD_add_response_header(made.response, "Content-Type", made.type);
    MHD_add_response_header(made.response, "Allow", "GET, HEAD");
    MHD_add_response_header(made.response, "Cache-Control", "no-store");
    MHD_add_response_header(made.response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(made.response, "Content-Security-Policy",
                            "default-src 'none'; style-src 'self' 'unsafe-inline'; script-src 'self'; "
                            "connect-src 'self'; img-src data:");
    const enum MHD_Result queued = MHD_queue_response(connection, made.status, made.response);
    MHD_destroy_response(made.response);
    return queued;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    (void)version, (void)upload;
    http_server *server = context;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        return respond(connection, http_answer_text(MHD_HTTP_METHOD_NOT_ALLOWED, PLAIN_TEXT,
                                                    "This server is read-only.\n"));
    }
    /* An answer to the first call, which brings only the headers, would close the connection. */
    if (!*request || *upload_size > 0) {
        *request = context;
        *upload_size = 0;
        return MHD_YES;
    }
    if (!disk_has_path(path)) {
        return respond(connection, answer_from_memory(server, path));
    }
    if (server->waiting_count == MOST_WAITING) {
        return respond(connection,
                       http_answer_text(MHD_HTTP_SERVICE_UNAVAILABLE, PLAIN_TEXT, "The disk is busy.\n"));
    }
    server->waiting[server->waiting_count].connection = connection;
    server->waiting[server->waiting_count++].job = disk_job_start(server->osc->station, connection, path);
    MHD_suspend_connection(connection);
    return MHD_YES;
}

static void resume_waiting(http_server *server, bool closing)
{
    for (size_t i = server->waiting_count; i-- > 0;) {
        http_answer made = {0};
        if (disk_job_take(server->waiting[i].job, &made) || closing) {
            respond(server->waiting[i].connection, made);
            MHD_resume_connection(server->waiting[i].connection);
            disk_job_release(server->waiting[i].job);
            server->waiting[i] = server->waiting[--server->waiting_count];
        }
    }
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
        server->osc = osc;
        server->daemon = MHD_start_daemon(
            MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, answer, server, MHD_OPTION_LISTEN_SOCKET,
            socket, MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS, MHD_OPTION_PER_IP_CONNECTION_LIMIT,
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
        resume_waiting(server, true);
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
    resume_waiting(server, false);
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG milliseconds = 0;
    return MHD_get_timeout(server->daemon, &milliseconds) == MHD_YES && milliseconds == 0;
}
