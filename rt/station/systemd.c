#include "station/systemd.h"

#include "base/clock.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define PINGS_PER_WATCHDOG_PERIOD 4
#define WATCHDOG_NAP_US 50000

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

static void *feed_watchdog(void *context)
{
    watchdog *w = context;
    uint64_t seen = 0;
    for (double next = 0; w->running; usleep(WATCHDOG_NAP_US)) {
        const uint64_t pulse = w->pulse;
        if (pulse != seen && steady_seconds() >= next) {
            systemd_notify("WATCHDOG=1");
            next = steady_seconds() + w->interval;
        }
        seen = pulse;
    }
    return NULL;
}

bool watchdog_start(watchdog *w, failure *why)
{
    const char *microseconds = getenv("WATCHDOG_USEC");
    const char *owner = getenv("WATCHDOG_PID");
    if (!microseconds || (owner && strtol(owner, NULL, 10) != getpid())) {
        return true;
    }
    w->interval = strtod(microseconds, NULL) / 1e6 / PINGS_PER_WATCHDOG_PERIOD;
    w->running = true;
    const int error = pthread_create(&w->thread, NULL, feed_watchdog, w);
    w->running = error == 0;
    return error == 0 || FAIL(why, "cannot start the watchdog's thread: %s", strerror(error));
}

void watchdog_stop(watchdog *w)
{
    if (atomic_exchange(&w->running, false)) {
        pthread_join(w->thread, NULL);
    }
}

bool systemd_wiring_path(char *path, size_t size)
{
    const char *folders = getenv("RUNTIME_DIRECTORY");
    if (folders) {
        text_format(path, size, "%.*s/wiring.ini", (int)strcspn(folders, ":"), folders);
    }
    return folders;
}
