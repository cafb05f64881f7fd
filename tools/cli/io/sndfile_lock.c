#include "sndfile_lock.h"

#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void lock_sndfile(void)
{
    pthread_mutex_lock(&lock);
}

void unlock_sndfile(void)
{
    pthread_mutex_unlock(&lock);
}
