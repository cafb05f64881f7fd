/* What each OSC address does. Addresses match exactly, and none takes a file's name or a command. */
#ifndef UNCLIP_OSC_COMMANDS_H
#define UNCLIP_OSC_COMMANDS_H

#include "remote/subscribers.h"

typedef struct {
    station *station;
    subscribers *subscribers; /* replies use its socket */
    uint16_t own_port;
    net_address sender;
} osc_origin;

/* An osc_handler, whose context is an osc_origin. */
void osc_obey(void *origin, const osc_message *message);

#endif
