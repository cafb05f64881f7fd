/* The service manager's notification protocol (sd_notify(3)). Without a manager, these do nothing. */
#ifndef UNCLIP_SYSTEMD_H
#define UNCLIP_SYSTEMD_H

#include "base/text.h"

PRINTF_LIKE(1) void systemd_notify(const char *format, ...);

/* How often the watchdog must hear from this process, in seconds; 0 if there is none. */
double systemd_watchdog_seconds(void);

/* Where a service keeps its wiring for its stop command. False outside a service. */
bool systemd_wiring_path(char *path, size_t size);

#endif
