/* One run of ffmpeg on one address. */
#ifndef UNCLIP_DECODER_H
#define UNCLIP_DECODER_H

#include "common/failure.h"

#include <stdint.h>
#include <sys/types.h>

typedef struct {
    pid_t pid;
    int audio, messages, lifeline;
    int stop; /* ends any wait when it becomes readable; not owned */
    uint32_t rate_hz, channels;
    bool format_changed;
    char line[256]; /* the message that is being read */
    size_t line_length;
    char complaint[120]; /* its first that can be shown */
} decoder;

/* Starts it, and waits until it knows the stream's format. Close it whether this succeeds or not. */
bool decoder_open(decoder *d, const char *url, int stop, failure *why);
/* Waits for that many interleaved frames. The run ends with the first change of format. */
bool decoder_read(decoder *d, float *samples, size_t frames, failure *why);
void decoder_close(decoder *d);

#endif
