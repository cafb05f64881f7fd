/* The OSC socket, and who may use it. */
#ifndef UNCLIP_OSC_SERVER_H
#define UNCLIP_OSC_SERVER_H

#include "remote/subscribers.h"

typedef struct {
    subscribers subscribers; /* its socket is -1 while the server is closed */
    uint16_t port;
    network *allowed; /* NULL allows loopback */
    size_t allowed_count;
} osc_server;

#define OSC_SERVER_CLOSED ((osc_server){.subscribers.socket = -1})

/* A socket for the server, or -1. */
int osc_server_bind(const net_address *address, failure *why);
/* Closes the socket, and opens one unless `endpoint` is empty. Subscribers are forgotten. */
bool osc_server_listen(osc_server *server, const char *endpoint, failure *why);
/* Sets who may send, beside this machine's 127.0.0.1 and ::1. Other subscribers are dropped. */
void osc_server_allow(osc_server *server, const char *networks);
void osc_server_close(osc_server *server);

/* Handles waiting packets, for a few milliseconds at most. */
void osc_server_receive(osc_server *server, station *s);
void osc_server_handle(osc_server *server, station *s, const void *bytes, size_t size,
                       const net_address *sender);

#endif
