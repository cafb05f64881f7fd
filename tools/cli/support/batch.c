#include "batch.h"

#include "base/clock.h"
#include "parallel.h"

#include <glib.h>
#include <pthread.h>

#define FIRST_STATUS_SECONDS 0.5
#define STATUS_SECONDS 0.2

typedef struct {
    const input_list *inputs;
    batch_task task;
    double start;
    double total_bytes;

    pthread_mutex_t lock; /* over the rest */
    bool *is_done;
    size_t finished, reported;
    double done_bytes, audio_seconds, next_status;
} batch;

struct job {
    batch *all;
    double bytes;
    double share, audio_seconds; /* as last told */
};

static void show_progress(const batch *all, bool knows_length, double elapsed)
{
    const size_t count = all->inputs->count;
    const phrase files = count > 1 ? make_phrase(", %zu of %zu files", all->finished, count) : (phrase){""};
    if (knows_length && all->done_bytes > 0) {
        const double share = all->done_bytes / all->total_bytes;
        show_status("%3d %%%s, %s left", (int)(100 * share), files.text,
                    duration_phrase(elapsed * (1 - share) / share).text);
    } else {
        show_status("%s of audio%s, at %.1f times real time", duration_phrase(all->audio_seconds).text,
                    files.text, all->audio_seconds / elapsed);
    }
}

void job_advance(job *progress, const source *from)
{
    batch *all = progress->all;
    const uint64_t frames = from->format.expected_frames;
    const bool knows_length = frames != UNKNOWN_LENGTH && from->position <= frames && frames > 0;
    const double share = knows_length ? (double)from->position / (double)frames : progress->share;
    const double seconds = (double)from->position / from->format.rate_hz;
    const double elapsed = steady_seconds() - all->start;

    pthread_mutex_lock(&all->lock);
    all->done_bytes += (share - progress->share) * progress->bytes;
    all->audio_seconds += seconds - progress->audio_seconds;
    if (elapsed >= all->next_status) {
        all->next_status = elapsed + STATUS_SECONDS;
        show_progress(all, knows_length, elapsed);
    }
    pthread_mutex_unlock(&all->lock);
    progress->share = share;
    progress->audio_seconds = seconds;
}

static void run_job(void *context, size_t index)
{
    batch *all = context;
    job progress = {.all = all, .bytes = (double)all->inputs->files[index].bytes};
    all->task.work(index, &progress, all->task.context);

    pthread_mutex_lock(&all->lock);
    all->done_bytes += (1 - progress.share) * progress.bytes;
    all->finished++;
    all->is_done[index] = true;
    while (all->reported < all->inputs->count && all->is_done[all->reported]) {
        clear_status();
        all->task.report(all->reported++, all->task.context);
    }
    pthread_mutex_unlock(&all->lock);
}

double run_batch(const input_list *inputs, size_t jobs, batch_task task)
{
    batch all = {.inputs = inputs,
                 .task = task,
                 .start = steady_seconds(),
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .is_done = g_new0(bool, inputs->count),
                 .next_status = FIRST_STATUS_SECONDS};
    for (size_t i = 0; i < inputs->count; i++) {
        all.total_bytes += (double)inputs->files[i].bytes;
    }
    run_parallel(jobs, run_job, &all, inputs->count);
    g_free(all.is_done);
    return steady_seconds() - all.start;
}
