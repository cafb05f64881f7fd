#include "common/log_queue.h"

#include "common/thread.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    QUEUE_SIZE = 128 * 1024,
    NOTICE_ROOM = 256, /* kept free for the line that tells of a loss */
    EXIT_PATIENCE_MS = 500
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static char queue[QUEUE_SIZE];
static size_t queued;
static bool writing;
static _Thread_local bool is_writer;
static atomic_bool started;
static _Atomic uint64_t lost;
static void (*tell_loss)(uint64_t lines);

/* Returns how many bytes went out. */
static size_t write_all(const char *bytes, size_t size)
{
    size_t done = 0;
    while (done < size) {
        const ssize_t count = write(STDERR_FILENO, bytes + done, size - done);
        if (count > 0) {
            done += (size_t)count;
        } else if (count < 0 && errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (count == 0 || errno != EINTR) {
            break;
        }
    }
    return done;
}

/* Writes them one by one, so that no other writer's text lands inside one. False if the last was lost. */
static bool write_lines(const char *lines, size_t size)
{
    static bool cut_short; /* a full disk took part of a line, which must not spoil the next */
    bool whole = true;
    for (const char *line = lines; line < lines + size;) {
        const size_t length = (size_t)((const char *)rawmemchr(line, '\n') - line) + 1;
        cut_short = cut_short && write_all("\n", 1) == 0;
        const size_t done = cut_short ? 0 : write_all(line, length);
        whole = done == length;
        cut_short |= done > 0 && !whole;
        lost += !whole;
        line += length;
    }
    return whole;
}

static void *drain(void *unused)
{
    static char batch[QUEUE_SIZE];
    is_writer = true;
    for (uint64_t told = 0;;) {
        pthread_mutex_lock(&lock);
        writing = false;
        pthread_cond_broadcast(&changed);
        while (queued == 0) {
            pthread_cond_wait(&changed, &lock);
        }
        const size_t size = queued;
        memcpy(batch, queue, size);
        queued = 0;
        writing = true;
        pthread_mutex_unlock(&lock);

        const uint64_t untold = write_lines(batch, size) ? lost - told : 0;
        if (untold > 0) {
            told += untold;
            tell_loss(untold);
        }
    }
    return unused;
}

static void await_drain(void)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_nsec += EXIT_PATIENCE_MS * 1000000L;
    deadline.tv_sec += deadline.tv_nsec / 1000000000L;
    deadline.tv_nsec %= 1000000000L;
    pthread_mutex_lock(&lock);
    while ((queued > 0 || writing) &&
           pthread_cond_clockwait(&changed, &lock, CLOCK_MONOTONIC, &deadline) == 0) {
    }
    pthread_mutex_unlock(&lock);
}

bool log_queue_start(void (*report_loss)(uint64_t lines), failure *why)
{
    tell_loss = report_loss;
    pthread_t thread;
    if (atexit(await_drain) != 0) {
        return FAIL_MEMORY(why);
    }
    started = thread_start(&thread, "log", drain, NULL, why) && pthread_detach(thread) == 0;
    return started;
}

void log_queue_add(const char *line)
{
    const size_t length = strlen(line);
    if (!started) {
        write_all(line, length);
        return;
    }
    pthread_mutex_lock(&lock);
    if (queued + length <= QUEUE_SIZE - (is_writer ? 0 : NOTICE_ROOM)) {
        memcpy(queue + queued, line, length); // NOLINT(bugprone-not-null-terminated-result)
        queued += length;
        pthread_cond_broadcast(&changed);
    } else {
        lost++;
    }
    pthread_mutex_unlock(&lock);
}

uint64_t log_lost_lines(void)
{
    return lost;
}
