#include "sink.h"

#include "spool.h"
#include "writers.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#define FRAMES_PER_STATUS (1024 * BLOCK_FRAMES)

struct sink {
    writer writer;
    spool *waiting; /* where the gain depends on the whole file; or NULL */
    uint64_t frames;
    double peak, gain_db;
    bool keeps_level;
};

static bool start(sink *to, const char *path, source *from, bool is_bounded, failure *why)
{
    writer *out = &to->writer;
    if (!safe_file_open(&out->file, path, why)) {
        return false;
    }
    if (isatty(out->file.fd)) {
        return FAIL_ABOUT(why, out->file.name, "this is a terminal; pipe the audio on, or name a file");
    }
    const container type = out->format.container;
    const bool may_need_gain =
        out->format.encoding == ENCODING_LOSSY || (encoding_is_integer(out->format.encoding) && !is_bounded);
    if (may_need_gain && !out->file.is_stream) {
        to->waiting = spool_open(path, &from->format, why);
        if (!to->waiting) {
            return false;
        }
    }
    if (container_is_remuxed(type)) {
        return open_ffmpeg_writer(out, from, why);
    }
    tag_plan_make(&out->metadata, &from->metadata, &out->format);
    if (type == CONTAINER_OPUS && has_discrete_tracks(&out->format)) {
        return open_ffmpeg_writer(out, from, why);
    }
    return container_is_wav(type) || type == CONTAINER_RAW ? open_wav_writer(out, why)
                                                           : open_sndfile_writer(out, why);
}

sink *sink_open(const char *path, const audio_format *format, source *from, bool is_bounded, failure *why)
{
    sink *to = calloc(1, sizeof *to);
    if (!to) {
        failure_set(why, "out of memory");
        return NULL;
    }
    to->writer.format = *format;
    if (!start(to, path, from, is_bounded, why)) {
        sink_close(to);
        return NULL;
    }
    return to;
}

bool sink_write(sink *to, double *samples, size_t frames, failure *why)
{
    const size_t count = frames * to->writer.format.channels;
    double peak = to->peak;
    for (size_t i = 0; i < count; i++) {
        peak = fabs(samples[i]) > peak ? fabs(samples[i]) : peak;
    }
    to->peak = peak;
    to->frames += frames;
    return to->waiting ? spool_write(to->waiting, samples, frames, why)
                       : to->writer.write(&to->writer, samples, frames, why);
}

/* In whole hundredths, so that the figure which the user is told undoes it exactly. */
static double fitting_gain_db(const sink *to)
{
    const encoding type = to->writer.format.encoding;
    const bool is_integer = encoding_is_integer(type);
    const double ceiling = is_integer ? 1 - encoding_step(type) : from_db(LOSSY_CEILING_DB);
    /* Integers reach -1, and holding +1 to the largest of them costs a single step. */
    const bool fits = to->peak <= (is_integer ? 1 : ceiling);
    return fits || (to->keeps_level && !is_integer) ? 0 : floor(100 * to_db(ceiling / to->peak)) / 100;
}

static bool empty_spool(sink *to, failure *why)
{
    g_autofree double *block = new_samples(&to->writer.format);
    to->gain_db = fitting_gain_db(to);
    size_t frames = 0;
    for (uint64_t done = 0; done < to->frames; done += frames) {
        if ((done + BLOCK_FRAMES) % FRAMES_PER_STATUS == 0) {
            show_status("writing: %d %%", (int)(100 * done / to->frames));
        }
        if (!spool_read(to->waiting, done, from_db(to->gain_db), block, &frames, why) ||
            !to->writer.write(&to->writer, block, frames, why)) {
            return false;
        }
    }
    spool_close(g_steal_pointer(&to->waiting));
    return true;
}

bool sink_finish(sink *to, failure *why)
{
    writer *out = &to->writer;
    if (to->frames == 0 && out->format.encoding == ENCODING_LOSSY) {
        return FAIL_ABOUT(why, out->file.name, "there are no samples, and %s needs some; write WAV or FLAC",
                          container_name(out->format.container));
    }
    if ((to->waiting && !empty_spool(to, why)) || !out->finish(out, why) ||
        !safe_file_commit(&out->file, why)) {
        return false;
    }
    if (*out->metadata.lost && out->format.container != CONTAINER_RAW) {
        say_warning(out->file.name, "not kept from the input: %s", out->metadata.lost);
    }
    return true;
}

void sink_close(sink *to)
{
    if (!to) {
        return;
    }
    if (to->writer.encoder) {
        to->writer.close_encoder(to->writer.encoder);
    }
    tag_plan_free(&to->writer.metadata);
    safe_file_close(&to->writer.file);
    spool_close(to->waiting);
    free(to);
}

void sink_keep_level(sink *to)
{
    to->keeps_level = true;
}

double sink_gain_db(const sink *to)
{
    return to->gain_db;
}

double sink_peak(const sink *to)
{
    return to->peak;
}
