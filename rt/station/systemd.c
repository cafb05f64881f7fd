#include "station/systemd.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define PINGS_PER_WATCHDOG_PERIOD 4

void systemd_notify(const char *format, ...)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!path || (*path != '/' && *path != '@') || strlen(path) >= sizeof address.sun_path) {
        return;
    }
    memcpy(address.sun_path, path, strlen(path) + 1);
    if (*path == '@') {
        address.sun_path[0] = 0;
    }
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        sendto(fd, message, strlen(message), MSG_DONTWAIT, (const struct sockaddr *)&address,
               (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path)));
        close(fd);
    }
}

double systemd_ping_watchdog(void)
{
    const char *microseconds = getenv("WATCHDOG_USEC");
    const char *owner = getenv("WATCHDOG_PID");
    if (!microseconds || (owner && strtol(owner, NULL, 10) != getpid())) {
        return INFINITY;
    }
    systemd_notify("WATCHDOG=1");
    return strtod(microseconds, NULL) / 1e6 / PINGS_PER_WATCHDOG_PERIOD;
}

bool systemd_wiring_path(char *path, size_t size)
{
    const char *folders = getenv("RUNTIME_DIRECTORY");
    if (folders) {
        text_format(path, size, "%.*s/wiring", (int)strcspn(folders, ":"), folders);
    }
    return folders;
}
