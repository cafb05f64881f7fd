/* All that a file holds beside its audio, as pieces that are copied byte for byte where they fit. */
#ifndef UNCLIP_CLI_METADATA_H
#define UNCLIP_CLI_METADATA_H

#include "support/text.h"

#include <stdint.h>
#include <stdio.h>

/* A file's metadata past these limits is named, but not kept. */
#define MOST_METADATA_BYTES ((size_t)64 << 20)
#define MOST_PIECES 1024

typedef enum {
    PIECE_RIFF,     /* a WAV chunk */
    PIECE_AIFF,     /* an AIFF chunk */
    PIECE_FLAC,     /* a FLAC block; `id` holds its type */
    PIECE_COMMENTS, /* Vorbis comments, as in FLAC, Ogg and Opus */
    PIECE_ID3,      /* an ID3v2 tag, as in MP3, WAV and AIFF */
    PIECE_ID3V1,
    PIECE_TEXT,  /* one text from libsndfile; `id` holds its SF_STR_ number */
    PIECE_UNKEPT /* has only a name */
} piece_kind;

typedef struct {
    piece_kind kind;
    unsigned char id[4];
    phrase name;
    unsigned char *bytes;
    size_t size;
} piece;

/* Starts as all zeros. */
typedef struct {
    piece *pieces;
    size_t count, total_bytes;
    bool is_incomplete; /* there were too many pieces, or no memory for one */
} metadata;

/* Adds a piece with a copy of `size` bytes. */
void metadata_add(metadata *found, piece_kind kind, const unsigned char id[4], phrase name, const void *bytes,
                  size_t size);
void metadata_add_unkept(metadata *found, phrase name);
void metadata_free(metadata *found);

/* Collects the pieces of a WAV, AIFF, FLAC, Ogg or MP3 file of `size` bytes; of other files, none. */
void metadata_read(metadata *found, FILE *file, uint64_t size);

/* The whole size of the ID3v2 tag that these 10 bytes begin, or 0. */
#define ID3_HEAD 10
size_t id3_tag_size(const unsigned char *head);

#endif
