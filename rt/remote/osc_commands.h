/* What each OSC address does. Addresses match exactly, and none takes a file's name or a command. */
#ifndef UNCLIP_OSC_COMMANDS_H
#define UNCLIP_OSC_COMMANDS_H

#include "remote/osc_server.h"

typedef struct {
    osc_server *server;
    net_address sender;
} osc_origin;

/* An osc_handler, whose context is an osc_origin. */
void osc_obey(void *origin, const osc_message *message);

#endif
