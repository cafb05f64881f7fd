#include "pool.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

struct pool {
    pthread_mutex_t lock; /* over all but the threads */
    pthread_cond_t has_work, is_idle;
    unclip_task task;
    void *job;
    size_t count, started, finished;
    bool is_closing;
    size_t running;
    pthread_t threads[];
};

/* Holds the lock, except within a task. */
static void take_tasks(pool *self)
{
    while (self->started < self->count) {
        const size_t index = self->started++;
        pthread_mutex_unlock(&self->lock);
        self->task(self->job, index);
        pthread_mutex_lock(&self->lock);
        if (++self->finished == self->count) {
            pthread_cond_signal(&self->is_idle);
        }
    }
}

static void *serve(void *context)
{
    pool *self = context;
    pthread_mutex_lock(&self->lock);
    for (take_tasks(self); !self->is_closing; take_tasks(self)) {
        pthread_cond_wait(&self->has_work, &self->lock);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

pool *pool_new(size_t jobs)
{
    pool *self = calloc(1, sizeof *self + jobs * sizeof(pthread_t));
    if (self) {
        pthread_mutex_init(&self->lock, NULL);
        pthread_cond_init(&self->has_work, NULL);
        pthread_cond_init(&self->is_idle, NULL);
        /* Fewer threads only take longer. */
        while (self->running + 1 < jobs &&
               pthread_create(&self->threads[self->running], NULL, serve, self) == 0) {
            self->running++;
        }
    }
    return self;
}

void pool_run(pool *threads, unclip_task task, void *job, size_t count)
{
    pthread_mutex_lock(&threads->lock);
    threads->task = task;
    threads->job = job;
    threads->count = count;
    threads->started = threads->finished = 0;
    pthread_cond_broadcast(&threads->has_work);
    take_tasks(threads);
    while (threads->finished < count) {
        pthread_cond_wait(&threads->is_idle, &threads->lock);
    }
    pthread_mutex_unlock(&threads->lock);
}

void pool_free(pool *threads)
{
    if (!threads) {
        return;
    }
    pthread_mutex_lock(&threads->lock);
    threads->is_closing = true;
    pthread_cond_broadcast(&threads->has_work);
    pthread_mutex_unlock(&threads->lock);
    while (threads->running > 0) {
        pthread_join(threads->threads[--threads->running], NULL);
    }
    pthread_cond_destroy(&threads->has_work);
    pthread_cond_destroy(&threads->is_idle);
    pthread_mutex_destroy(&threads->lock);
    free(threads);
}
