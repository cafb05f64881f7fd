#include "remote/osc_server.h"

#include "base/clock.h"
#include "remote/osc_commands.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define LONGEST_TURN_SECONDS 0.01
/* Room for a flood to wait while the main thread talks to JACK; the kernel may grant less. */
#define RECEIVE_BUFFER_BYTES (4 << 20)

int osc_server_bind(const net_address *address, failure *why)
{
    const int socket = address_bind(address, SOCK_DGRAM, why);
    if (socket < 0) {
        failure_set(why, "OSC %s; choose another port with --osc, or --osc off", why->text);
    } else {
        setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER_BYTES}, sizeof(int));
    }
    return socket;
}

bool osc_server_listen(osc_server *server, const char *endpoint, failure *why)
{
    subscribers *all = &server->subscribers;
    if (all->socket >= 0) {
        close(all->socket);
    }
    all->socket = -1;
    all->count = 0;
    net_address address;
    if (!*endpoint || !address_parse(&address, endpoint, false, why)) {
        return !*endpoint;
    }
    all->socket = osc_server_bind(&address, why);
    server->port = address_port(&address);
    return all->socket >= 0;
}

static bool is_allowed(const osc_server *server, const net_address *sender)
{
    for (size_t i = 0; i < server->allowed_count; i++) {
        if (network_contains(&server->allowed[i], sender)) {
            return true;
        }
    }
    return !server->allowed && address_is_loopback(sender);
}

void osc_server_allow(osc_server *server, const char *networks)
{
    char list[LIST_SIZE + 32];
    text_format(list, sizeof list, "127.0.0.1, ::1, %s", networks);
    free(server->allowed);
    server->allowed = *networks ? calloc(strlen(list) / 2, sizeof(network)) : NULL;
    server->allowed_count = 0;
    char item[PORT_NAME_SIZE];
    for (const char *rest = list; server->allowed && text_next_item(&rest, item, sizeof item);) {
        failure ignored;
        server->allowed_count += network_parse(&server->allowed[server->allowed_count], item, &ignored);
    }
    subscribers *all = &server->subscribers;
    for (size_t i = 0; i < all->count; i++) {
        if (!is_allowed(server, &all->list[i].address)) {
            subscribers_remove(all, &all->list[i].address, ALL_TOPICS);
        }
    }
}

void osc_server_close(osc_server *server)
{
    failure ignored;
    osc_server_listen(server, "", &ignored);
    free(server->allowed);
    *server = OSC_SERVER_CLOSED;
}

void osc_server_handle(osc_server *server, station *s, const void *bytes, size_t size,
                       const net_address *sender)
{
    osc_origin origin = {s, &server->subscribers, server->port, *sender};
    if (!is_allowed(server, sender)) {
        s->osc.denied++;
    } else if (!osc_packet_read(bytes, size, osc_obey, &origin)) {
        s->osc.malformed++;
    }
}

void osc_server_receive(osc_server *server, station *s)
{
    for (const double end = steady_seconds() + LONGEST_TURN_SECONDS; steady_seconds() < end;) {
        unsigned char bytes[OSC_LARGEST_PACKET + 1];
        net_address sender = {0};
        socklen_t sender_size = sizeof sender;
        const ssize_t size =
            recvfrom(server->subscribers.socket, bytes, sizeof bytes, 0, &sender.any, &sender_size);
        if (size < 0) {
            return;
        }
        osc_server_handle(server, s, bytes, (size_t)size, &sender);
    }
}
