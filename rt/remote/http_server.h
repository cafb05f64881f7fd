/* The read-only HTTP server. It runs in the main loop and never waits for a client. */
#ifndef UNCLIP_HTTP_SERVER_H
#define UNCLIP_HTTP_SERVER_H

#include "remote/osc_server.h"

typedef struct http_server http_server;

/* It shows `osc`, and the station of that. */
http_server *http_server_open(const net_address *address, const osc_server *osc, failure *why);
void http_server_close(http_server *server);

/* Call http_server_run() when this is readable, and on each tick. It says whether it has more to do now. */
int http_server_descriptor(const http_server *server);
bool http_server_run(http_server *server);

/* The documents */
void print_metrics(FILE *to, const station *s);
void print_osc_metrics(FILE *to, const osc_server *osc);
void print_status_json(FILE *to, const station *s);

#endif
