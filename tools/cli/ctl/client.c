#include "client.h"

#include "base/clock.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* UDP may lose a packet, and every request is safe to repeat. */
#define RESEND_SECONDS 0.5
#define RECEIVE_BUFFER_BYTES (1 << 20)

static bool report_error(client *c)
{
    if (errno == ECONNREFUSED) {
        return FAIL(&c->why, "no unclipd listens on %s; start one, or name its port with --osc", c->daemon);
    }
    return FAIL(&c->why, "cannot reach %s: %s", c->daemon, strerror(errno));
}

bool client_open(client *c, const net_address *daemon, double timeout)
{
    *c = (client){.socket = socket(daemon->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0), .timeout = timeout};
    address_format(daemon, c->daemon);
    if (c->socket < 0 || connect(c->socket, &daemon->any, address_size(daemon)) != 0) {
        return report_error(c);
    }
    setsockopt(c->socket, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER_BYTES}, sizeof(int));
    return true;
}

void client_close(client *c)
{
    if (c->socket >= 0) {
        close(c->socket);
    }
}

const char *client_address(char address[OSC_ADDRESS_SIZE], const char *feed, const char *name)
{
    text_format(address, OSC_ADDRESS_SIZE, "/unclip%s%s/%s", feed ? "/feed/" : "", feed ? feed : "", name);
    return address;
}

bool client_send(client *c, const osc_packet *packet)
{
    size_t size = 0;
    const void *bytes = osc_packet_bytes(packet, &size);
    return send(c->socket, bytes, size, 0) >= 0 || report_error(c);
}

bool client_receive(client *c, double seconds, osc_handler *handler, void *context)
{
    if (poll(&(struct pollfd){.fd = c->socket, .events = POLLIN}, 1, (int)ceil(1000 * fmax(seconds, 0))) <
        1) {
        return true;
    }
    unsigned char bytes[OSC_LARGEST_PACKET];
    const ssize_t size = recv(c->socket, bytes, sizeof bytes, MSG_DONTWAIT);
    if (size < 0) {
        return errno == EAGAIN || report_error(c);
    }
    osc_packet_read(bytes, (size_t)size, handler, context);
    return true;
}

typedef struct {
    client *client;
    const char *address;
    reply_handler *handler;
    void *context;
    bool satisfied, refused;
} exchange;

static void take_reply(void *context, const osc_message *reply)
{
    exchange *x = context;
    const osc_argument *arguments = reply->arguments;
    if (x->satisfied || x->refused) {
        return;
    }
    if (strcmp(reply->address, "/unclip/error") == 0 && arguments[0].text && arguments[1].text) {
        failure_set(&x->client->why, "%s: %s", arguments[0].text, arguments[1].text);
        x->refused = true;
    } else if (strcmp(reply->address, x->address) == 0) {
        x->satisfied = !x->handler || x->handler(x->context, reply);
    }
}

bool client_exchange(client *c, const osc_packet *packet, const char *address, reply_handler *handler,
                     void *context)
{
    exchange x = {c, address, handler, context, false, false};
    const double give_up = steady_seconds() + c->timeout;
    for (double resend = 0; !x.satisfied && !x.refused;) {
        const double now = steady_seconds();
        if (now >= give_up) {
            return FAIL(&c->why,
                        "no answer from %s; is unclipd running there, with this host in its osc-allow?",
                        c->daemon);
        }
        if (now >= resend && !client_send(c, packet)) {
            return false;
        }
        resend = now >= resend ? now + RESEND_SECONDS : resend;
        if (!client_receive(c, fmin(resend, give_up) - now, take_reply, &x)) {
            return false;
        }
    }
    return x.satisfied;
}

bool client_ask(client *c, const char *address, reply_handler *handler, void *context)
{
    osc_packet packet = {.count = 0};
    osc_packet_add(&packet, address, "");
    return client_exchange(c, &packet, address, handler, context);
}

bool client_request(client *c, const osc_packet *packet)
{
    return client_exchange(c, packet, "/unclip/done", NULL, NULL);
}

bool reply_is_part(const osc_message *reply, size_t index, bool *last)
{
    const osc_argument *arguments = reply->arguments;
    const bool fits = arguments[0].number == (double)index && arguments[2].text;
    *last = fits && arguments[1].number <= (double)index + 1;
    return fits;
}

static bool take_feed(void *context, const osc_message *reply)
{
    feed_list *list = context;
    bool last = false;
    if (reply_is_part(reply, list->count, &last) && list->count < MOST_LISTED_FEEDS) {
        text_format(list->names[list->count], FEED_NAME_SIZE, "%s", reply->arguments[2].text);
        text_make_printable(list->names[list->count]);
        list->channels[list->count++] = (unsigned)fmin(fmax(reply->arguments[3].number, 0), 256);
    }
    return last;
}

bool client_list_feeds(client *c, const char *only, feed_list *list)
{
    char address[OSC_ADDRESS_SIZE];
    list->count = 0;
    return client_ask(c, client_address(address, only, "feeds"), take_feed, list);
}
