#ifndef UNCLIP_CTL_WATCH_H
#define UNCLIP_CTL_WATCH_H

#include "client.h"

/* Shows meters and alarms until SIGINT or SIGTERM, or just once: redrawn on a terminal, and otherwise as
 * one table a second. `feed` may be NULL, for all. */
bool watch(client *c, const char *feed, bool once);

#endif
