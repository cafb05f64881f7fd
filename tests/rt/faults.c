/* Linked into a copy of unclipd, this makes calls fail or wait as the file $UNCLIP_FAULTS says. A test
 * changes that file while the daemon runs; see Faults in rt_support.py. */
#include "audio/pipeline.h"

#include <errno.h>
#include <fcntl.h>
#include <jack/jack.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

static struct {
    _Atomic int32_t countdown; /* the supervisor's call that brings it to 0 fails */
    _Atomic int32_t disk_stalled, callback_stalled, latencies_from_callbacks;
} * faults;

/* Declares the real function and begins the one that the linker puts in its place. */
#define WRAP(type, name, parameters)                                                                         \
    type real_##name parameters __asm__("__real_" #name);                                                    \
    type wrapped_##name parameters __asm__("__wrap_" #name);                                                 \
    type wrapped_##name parameters

static bool on_supervisor(void)
{
    char thread[16] = "";
    prctl(PR_GET_NAME, thread);
    return strcmp(thread, "unclip-jack") == 0;
}

static bool fails(void)
{
    const bool now = faults && on_supervisor() && faults->countdown > 0 && --faults->countdown == 0;
    errno = now ? ENOMEM : errno;
    return now;
}

static void stall(const _Atomic int32_t *flag)
{
    while (*flag) {
        usleep(1000);
    }
}

WRAP(void *, malloc, (size_t size))
{
    return fails() ? NULL : real_malloc(size);
}

WRAP(void *, calloc, (size_t count, size_t size))
{
    return fails() ? NULL : real_calloc(count, size);
}

WRAP(void *, realloc, (void *block, size_t size))
{
    return fails() ? NULL : real_realloc(block, size);
}

WRAP(void *, mmap64, (void *at, size_t size, int rights, int flags, int fd, off_t offset))
{
    return fails() ? MAP_FAILED : real_mmap64(at, size, rights, flags, fd, offset);
}

WRAP(int, pthread_create,
     (pthread_t * thread, const pthread_attr_t *attributes, void *(*run)(void *), void *context))
{
    return fails() ? EAGAIN : real_pthread_create(thread, attributes, run, context);
}

WRAP(jack_port_t *, jack_port_register,
     (jack_client_t * client, const char *name, const char *type, unsigned long flags, unsigned long size))
{
    return fails() ? NULL : real_jack_port_register(client, name, type, flags, size);
}

WRAP(void, jack_port_set_latency_range,
     (jack_port_t * port, jack_latency_callback_mode_t mode, jack_latency_range_t *range))
{
    faults->latencies_from_callbacks += !on_supervisor();
    real_jack_port_set_latency_range(port, mode, range);
}

WRAP(int, fsync, (int fd))
{
    stall(&faults->disk_stalled);
    return real_fsync(fd);
}

WRAP(void, pipeline_process, (pipeline * p, const pipeline_cycle *cycle))
{
    stall(&faults->callback_stalled);
    real_pipeline_process(p, cycle);
}

__attribute__((constructor)) static void map_faults(void)
{
    const char *path = getenv("UNCLIP_FAULTS");
    const int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    faults = real_mmap64(NULL, sizeof *faults, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (faults == MAP_FAILED) {
        abort();
    }
}
