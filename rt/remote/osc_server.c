#include "remote/osc_server.h"

#include "base/clock.h"
#include "remote/osc_commands.h"

#include <sys/socket.h>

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

static bool is_allowed(const osc_server *server, const net_address *sender)
{
    for (size_t i = 0; i < server->allowed_count; i++) {
        if (network_contains(&server->allowed[i], sender)) {
            return true;
        }
    }
    return server->allowed_count == 0 && address_is_loopback(sender);
}

void osc_server_allow(osc_server *server, const char *networks)
{
    char list[LIST_SIZE + 32];
    text_format(list, sizeof list, "127.0.0.1, ::1, %s", networks);
    server->allowed_count = 0;
    char item[PORT_NAME_SIZE];
    for (const char *rest = list; *networks && text_next_item(&rest, item, sizeof item);) {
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

void osc_server_handle(osc_server *server, const void *bytes, size_t size, const net_address *sender)
{
    osc_origin origin = {server, *sender};
    if (!is_allowed(server, sender)) {
        server->denied++;
    } else if (!osc_packet_read(bytes, size, osc_obey, &origin)) {
        server->malformed++;
    }
}

void osc_server_receive(osc_server *server)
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
        osc_server_handle(server, bytes, (size_t)size, &sender);
    }
}
