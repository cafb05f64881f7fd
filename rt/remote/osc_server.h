/* The OSC server: who may use it, who has subscribed, and its counts. */
#ifndef UNCLIP_OSC_SERVER_H
#define UNCLIP_OSC_SERVER_H

#include "remote/subscribers.h"

/* Starts zeroed, but for the station and the socket. */
typedef struct {
    station *station;
    subscribers subscribers; /* replies use its socket, which is -1 while OSC is off */
    uint16_t port;
    network allowed[LIST_SIZE / 3 + 2]; /* none allows loopback */
    size_t allowed_count;
    uint64_t messages, refused, malformed, denied;
} osc_server;

/* A socket for the server, or -1. */
int osc_server_bind(const net_address *address, failure *why);
/* Sets who may send, beside this machine's 127.0.0.1 and ::1. Other subscribers are dropped. */
void osc_server_allow(osc_server *server, const char *networks);

/* Handles waiting packets, for a few milliseconds at most. */
void osc_server_receive(osc_server *server);
void osc_server_handle(osc_server *server, const void *bytes, size_t size, const net_address *sender);

#endif
