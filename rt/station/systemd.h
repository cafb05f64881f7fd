/* The service manager's notification protocol (sd_notify(3)). Without a manager, these do nothing. */
#ifndef UNCLIP_SYSTEMD_H
#define UNCLIP_SYSTEMD_H

#include "common/text.h"

PRINTF_LIKE(1) void systemd_notify(const char *format, ...);

/* Feeds the manager's watchdog, and returns the seconds until it should be fed again. */
double systemd_ping_watchdog(void);

/* Where a service keeps, for its stop command, a line with the server's name and then a bypass plan. False
 * outside a service. */
bool systemd_wiring_path(char *path, size_t size);

#endif
