/* The single texts and pictures inside pieces of metadata, in one form whatever their style. */
#ifndef UNCLIP_CLI_TAGS_H
#define UNCLIP_CLI_TAGS_H

#include "metadata.h"

#include <sndfile.h>

/* An encoder's delay and padding, which are untrue of any other coding. */
#define GAPLESS_KEY "iTunSMPB"
#define SPEAKERS_KEY "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"

typedef enum {
    STYLE_PLAIN, /* FFmpeg's names, and ours in messages */
    STYLE_INFO,
    STYLE_AIFF,
    STYLE_COMMENT,
    STYLE_ID3
} tag_style;

/* A common text, and its names in each style. The first of several is the one to write. */
typedef struct {
    const char *name, *info, *aiff, *comment, *id3;
    int sndfile; /* its SF_STR_ number, or 0 */
} tag_field;

/* Ends with one that has no name. */
extern const tag_field tag_fields[];
const tag_field *tag_field_of_sndfile(int number);

typedef struct {
    uint32_t role; /* such as 3, for the front cover */
    phrase mime, description;
    const void *bytes;
    size_t size;
} picture;

/* With neither a text nor an image, it can only be named. */
typedef struct {
    phrase name;
    const tag_field *field; /* or NULL */
    char *key;              /* as a Vorbis comment, or NULL if it has none */
    char *text;             /* UTF-8 */
    picture image;
    GByteArray *block; /* the image as FLAC has it */
} tag;

/* Its tags are GLib's counted boxes, so that lists can share them. */
typedef GPtrArray tag_list;

tag_list *new_tag_list(void);
static inline tag *tag_at(const tag_list *tags, guint index)
{
    return g_ptr_array_index(tags, index);
}

/* Adds the tags in a piece. One that has none inside, such as a cue sheet, counts as one tag. */
void list_tags(const piece *whole, tag_list *tags);

/* The text ends at a NUL or after `size` bytes. */
void tags_add_text(tag_list *tags, const char *name, tag_style style, const void *text, size_t size);
void tags_add_picture(tag_list *tags, picture image);
void tags_add_opaque(tag_list *tags, phrase name);

/* All of a field's texts, with `separator` between them; an empty one stands for a NUL. */
GString *new_joined_texts(const tag_list *tags, const tag_field *field, const char *separator);
/* The bodies of FLAC's blocks. `original` is the PIECE_COMMENTS whose vendor is kept, or NULL. */
GByteArray *new_picture_block(picture image);
GByteArray *new_comment_block(const tag_list *tags, const piece *original);
/* The body of WAV's list. */
GByteArray *new_info_list(const tag_list *tags);
bool is_info_list(const piece *whole);

/* Takes the speakers from the comment in which FLAC states them, if there is one. */
void take_stated_speakers(const metadata *found, audio_format *format);

#endif
