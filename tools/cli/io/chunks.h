/* Walks the chunks of WAV, RF64, Wave64, AIFF, CAF and MP4, and of the lists inside them. */
#ifndef UNCLIP_CLI_CHUNKS_H
#define UNCLIP_CLI_CHUNKS_H

#include "byte_input.h"

typedef enum {
    CHUNKS_RIFF,
    CHUNKS_AIFF,
    CHUNKS_RIFX, /* WAV with AIFF's byte order */
    CHUNKS_W64,
    CHUNKS_CAF,
    CHUNKS_MP4
} chunk_style;

typedef struct {
    chunk_style style;
    char id[5];          /* with '?' for each byte that is not ASCII text */
    uint64_t head, body; /* positions */
    uint64_t size;       /* of the body, as declared */
} chunk;

/* False if no chunk's head lies at `at`. */
bool chunk_read(byte_input *in, chunk_style style, uint64_t at, chunk *found);
/* Whether its body ends within the input, as far as that can be told. */
bool chunk_is_whole(const byte_input *in, const chunk *one);
/* Where the next chunk starts. */
uint64_t chunk_next(byte_input *in, const chunk *one);
/* Whether its name is one of `ids`, which have four characters each. */
bool chunk_is(const chunk *one, const char *ids);

#endif
