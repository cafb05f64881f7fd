/* One OSC message while it is being obeyed. */
#ifndef UNCLIP_OSC_REQUEST_H
#define UNCLIP_OSC_REQUEST_H

#include "remote/osc_server.h"

typedef struct {
    osc_server *server;
    station *station;
    const net_address *sender;
    const osc_message *message;
    feed *const *feeds; /* those addressed */
    size_t feed_count;
    bool names_feed;
    const char *rest; /* of the address, after the command's name */
    failure why;
} request;

#define REPLY(r, address, ...)                                                                               \
    do {                                                                                                     \
        osc_packet packet = {.count = 0};                                                                    \
        osc_packet_add(&packet, address, __VA_ARGS__);                                                       \
        osc_send((r)->server->subscribers.socket, &packet, (r)->sender);                                     \
    } while (0)

static inline bool unknown(request *r)
{
    return FAIL(&r->why, "no such address");
}

static inline const char *sender_of(const request *r, char text[ADDRESS_TEXT_SIZE])
{
    address_format(r->sender, text);
    return text;
}

/* Sets a control of the feeds, or answers with its value. */
bool obey_control(request *r, control which);

#endif
