/* All that a file holds beside its audio, as pieces that are copied byte for byte where they fit. */
#ifndef UNCLIP_CLI_METADATA_H
#define UNCLIP_CLI_METADATA_H

#include "chunks.h"
#include "format.h"
#include "support/text.h"

/* A file's metadata past these limits is named, but not kept. */
#define MOST_METADATA_BYTES ((size_t)64 << 20)
#define MOST_PIECES 1024
#define ID3V1_SIZE 128

typedef enum {
    PIECE_RIFF,     /* a WAV chunk */
    PIECE_AIFF,     /* an AIFF chunk */
    PIECE_FLAC,     /* a FLAC block; `id` holds its type */
    PIECE_PICTURE,  /* in the form of FLAC's block */
    PIECE_COMMENTS, /* Vorbis comments, as in FLAC, Ogg and Opus */
    PIECE_ID3,      /* an ID3v2 tag, as in MP3, WAV and AIFF */
    PIECE_ID3V1,
    PIECE_TEXT,  /* one text that a library has read; `name` is its key */
    PIECE_UNKEPT /* has only a name */
} piece_kind;

enum {
    FLAC_PADDING = 1,
    FLAC_APPLICATION = 2,
    FLAC_COMMENTS = 4,
    FLAC_CUE_SHEET = 5,
    FLAC_PICTURE = 6,
    FLAC_LAST = 0x80
};

typedef struct {
    piece_kind kind;
    char id[5];
    phrase name;
    unsigned char *bytes;
    size_t size;
} piece;

/* Starts as all zeros. */
typedef struct {
    piece *pieces;
    size_t count, total_bytes;
    bool is_incomplete; /* there were too many pieces */
} metadata;

/* Adds a piece with a copy of `size` bytes. */
void metadata_add(metadata *found, piece_kind kind, const char *id, phrase name, const void *bytes,
                  size_t size);
void metadata_add_unkept(metadata *found, phrase name);
void metadata_free(metadata *found);

/* Collects the ID3v2 tags that any type of file may begin with, and returns where they end. */
uint64_t metadata_read_leading(metadata *found, byte_input *in);
uint64_t end_of_leading_tags(byte_input *in);
/* Collects the chunks from `at` on, around the audio. In a pipe it stops there. */
void metadata_read_chunks(metadata *found, byte_input *in, uint64_t at, const chunk *audio);
/* Collects the pieces of FLAC or Ogg that begins at `at`, and the tags at the end of any file. */
void metadata_read_tags(metadata *found, byte_input *in, uint64_t at);

#endif
