#include "parallel.h"

#include <glib.h>
#include <stdatomic.h>

typedef struct {
    unclip_task task;
    void *job;
    atomic_size_t count, started;
} task_list;

static void take_tasks(void *context, void *unused)
{
    (void)unused;
    task_list *list = context;
    const size_t count = list->count;
    for (size_t index = list->started++; index < count; index = list->started++) {
        list->task(list->job, index);
    }
}

void run_parallel(size_t jobs, unclip_task task, void *job, size_t count)
{
    task_list list = {task, job, 0, 0};
    /* ThreadSanitizer cannot see GLib's locks, so this store and the last load show it the order. */
    atomic_store(&list.count, count);
    GThreadPool *pool = g_thread_pool_new(take_tasks, NULL, -1, FALSE, NULL);
    /* The caller's thread is one of the jobs. */
    for (size_t i = 1; i < MIN(jobs, count); i++) {
        g_thread_pool_push(pool, &list, NULL);
    }
    take_tasks(&list, NULL);
    g_thread_pool_free(pool, FALSE, TRUE);
    (void)atomic_load(&list.started);
}
