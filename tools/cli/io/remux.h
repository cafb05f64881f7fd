/* Copies a container's picture, other streams, chapters and tags around a new audio track. */
#ifndef UNCLIP_CLI_REMUX_H
#define UNCLIP_CLI_REMUX_H

#include "ffmpeg.h"
#include "source.h"
#include "tag_plan.h"

/* Starts as all zeros, and must not move. The functions return 0 or FFmpeg's error. */
typedef struct {
    demuxer file;
    AVStream *track;   /* the one that is replaced */
    AVStream **copies; /* by the input's streams; NULL for one that is left out */
    unsigned count;
    AVPacket *packet;
    double origin; /* the input's time, in seconds, that is the output's 0 */
    double copied; /* the output's time up to which packets have been copied */
} remuxer;

int remux_open(remuxer *self, source *from);
/* Gives `output` its streams. The replaced track's copy gets no coding parameters. */
int remux_streams(remuxer *self, AVFormatContext *output, tag_plan *plan);
/* Copies the packets that go with the audio up to that time. */
int remux_until(remuxer *self, AVFormatContext *output, double seconds);
/* Reads the finished file back, and names the tags that its type did not take. */
void remux_name_lost(const remuxer *self, byte_input *written, const char *name, tag_plan *plan);
void remux_close(remuxer *self);

#endif
