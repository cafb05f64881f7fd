#include "common/thread.h"

#include <errno.h>
#include <signal.h>

#define STACK_SIZE ((size_t)512 * 1024)

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *context, failure *why)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int error = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (error) {
        errno = error;
        return FAIL_ERRNO(why, NULL, "start a thread");
    }
    pthread_setname_np(*thread, name);
    return true;
}
