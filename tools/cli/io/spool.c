#include "spool.h"

#include <unistd.h>

struct spool {
    safe_file file;
    char *temporary_path;
    size_t channels, frame_bytes;
    bool is_narrow; /* floats lose nothing of this audio */
    uint64_t frames;
    float narrow[];
};

spool *spool_open(const char *path, const audio_format *format, failure *why)
{
    spool *self = g_malloc0(sizeof *self + BLOCK_FRAMES * format->channels * sizeof(float));
    self->channels = format->channels;
    self->is_narrow = !encoding_exceeds_float(format->encoding);
    self->frame_bytes = self->channels * (self->is_narrow ? sizeof(float) : sizeof(double));
    if (is_stream_path(path)) {
        self->temporary_path = g_strdup_printf("%s/unclip-%08x", g_get_tmp_dir(), g_random_int());
    }
    const bool is_open = safe_file_open(&self->file, self->temporary_path ? self->temporary_path : path, why);
    why->subject = self->file.name = self->temporary_path ? g_get_tmp_dir() : path;
    if (!is_open) {
        spool_close(self);
        return NULL;
    }
    return self;
}

bool spool_write(spool *self, const double *samples, size_t frames, failure *why)
{
    for (size_t i = 0; self->is_narrow && i < frames * self->channels; i++) {
        self->narrow[i] = (float)samples[i];
    }
    self->frames += frames;
    return safe_file_write(&self->file, self->is_narrow ? (const void *)self->narrow : samples,
                           frames * self->frame_bytes, why);
}

bool spool_read(spool *self, uint64_t at, double gain, double *samples, size_t *frames, failure *why)
{
    *frames = (size_t)MIN(self->frames - at, BLOCK_FRAMES);
    const size_t size = *frames * self->frame_bytes;
    void *room = self->is_narrow ? (void *)self->narrow : samples;
    if (pread(self->file.fd, room, size, (off_t)(at * self->frame_bytes)) != (ssize_t)size) {
        return FAIL_ERRNO(why, self->file.name, "read back");
    }
    for (size_t i = 0; i < *frames * self->channels; i++) {
        samples[i] = gain * (self->is_narrow ? self->narrow[i] : samples[i]);
    }
    return true;
}

void spool_close(spool *self)
{
    if (self) {
        safe_file_close(&self->file);
        g_free(self->temporary_path);
        g_free(self);
    }
}
