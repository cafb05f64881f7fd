#include "tags.h"

#include "bytes.h"
#include "id3.h"

#include <stdlib.h>

#define PICTURE_KEY "METADATA_BLOCK_PICTURE"

const tag_field tag_fields[] = {
    {"title", "INAM", "NAME", "TITLE", "TIT2 TT2", SF_STR_TITLE},
    {"copyright", "ICOP", "(c)", "COPYRIGHT", "TCOP TCR", SF_STR_COPYRIGHT},
    {"software", "ISFT", NULL, "SOFTWARE ENCODER", "TSSE TSS", SF_STR_SOFTWARE},
    {"artist", "IART", "AUTH", "ARTIST", "TPE1 TP1", SF_STR_ARTIST},
    {"comment", "ICMT", "ANNO", "COMMENT DESCRIPTION", "COMM COM", SF_STR_COMMENT},
    {"date", "ICRD", NULL, "DATE", "TDRC TYER TYE", SF_STR_DATE},
    {"album", "IPRD", NULL, "ALBUM", "TALB TAL", SF_STR_ALBUM},
    {"license", NULL, NULL, "LICENSE", NULL, SF_STR_LICENSE},
    {"track", "ITRK IPRT", NULL, "TRACKNUMBER", "TRCK TRK", SF_STR_TRACKNUMBER},
    {"genre", "IGNR", NULL, "GENRE", "TCON TCO", SF_STR_GENRE},
    {"album_artist", NULL, NULL, "ALBUMARTIST", "TPE2 TP2", 0},
    {"composer", NULL, NULL, "COMPOSER", "TCOM TCM", 0},
    {"disc", NULL, NULL, "DISCNUMBER", "TPOS TPA", 0},
    {0},
};

const tag_field *tag_field_of_sndfile(int number)
{
    const tag_field *field = tag_fields;
    while (field->name && field->sndfile != number) {
        field++;
    }
    return field;
}

static const tag_field *field_named(const char *name, tag_style style)
{
    for (const tag_field *field = tag_fields; field->name; field++) {
        const char *const names[] = {field->name, field->info, field->aiff, field->comment, field->id3};
        if ((names[style] && is_among(name, names[style])) ||
            (style == STYLE_PLAIN && is_among(name, field->comment))) {
            return field;
        }
    }
    return NULL;
}

static void clear_tag(void *context)
{
    tag *one = context;
    g_free(one->key);
    g_free(one->text);
    if (one->block) {
        g_byte_array_unref(one->block);
    }
}

static void release_tag(void *one)
{
    g_rc_box_release_full(one, clear_tag);
}

tag_list *new_tag_list(void)
{
    return g_ptr_array_new_with_free_func(release_tag);
}

static tag *add(tag_list *tags, phrase name)
{
    tag *one = g_rc_box_new0(tag);
    one->name = name;
    g_ptr_array_add(tags, one);
    return one;
}

void tags_add_opaque(tag_list *tags, phrase name)
{
    add(tags, name);
}

void tags_add_text(tag_list *tags, const char *name, tag_style style, const void *text, size_t size)
{
    if (is_among(name, GAPLESS_KEY) || (style != STYLE_COMMENT && (size == 0 || *(const char *)text == 0))) {
        return;
    }
    const tag_field *field = field_named(name, style);
    tag *one = add(tags, make_phrase("%s tag", field ? field->name : name));
    one->field = field;
    one->text = new_utf8(text, strnlen(text, MIN(size, MOST_METADATA_BYTES)));
    if (field && style != STYLE_COMMENT) {
        one->key = g_strndup(field->comment, strcspn(field->comment, " "));
    } else if ((style == STYLE_COMMENT || style == STYLE_PLAIN) && g_str_is_ascii(name) &&
               text_is_printable(name) && !strpbrk(name, "=~")) {
        one->key = g_strdup(name);
    }
}

/* FLAC's blocks are made of counted bytes: big-endian in pictures, and little-endian in comments. */
static void append_counted(GByteArray *block, bool is_big_endian, const void *bytes, size_t size)
{
    unsigned char count[4];
    (is_big_endian ? put_big : put_little)(count, 4, size);
    g_byte_array_append(g_byte_array_append(block, count, 4), bytes, bytes ? (guint)size : 0);
}

static const char *next_counted(const unsigned char *bytes, size_t size, bool is_big_endian, size_t *at,
                                size_t *count)
{
    if (*at + 4 > size) {
        return NULL;
    }
    *count = (size_t)(is_big_endian ? get_big : get_little)(bytes + *at, 4);
    if (*count > size - *at - 4) {
        return NULL;
    }
    *at += 4 + *count;
    return (const char *)bytes + *at - *count;
}

GByteArray *new_picture_block(picture image)
{
    GByteArray *block = g_byte_array_new();
    append_counted(block, true, NULL, image.role);
    append_counted(block, true, image.mime.text, strlen(image.mime.text));
    append_counted(block, true, image.description.text, strlen(image.description.text));
    g_byte_array_append(block, (const guint8[16]){0}, 16); /* its size and colours, which may be unknown */
    append_counted(block, true, image.bytes, image.size);
    return block;
}

static void add_picture_block(tag_list *tags, const unsigned char *bytes, size_t size)
{
    tag *one = add(tags, make_phrase("picture"));
    size_t at = 4;
    size_t sizes[3];
    const char *mime = next_counted(bytes, size, true, &at, &sizes[0]);
    const char *description = mime ? next_counted(bytes, size, true, &at, &sizes[1]) : NULL;
    at += 16;
    if (description && next_counted(bytes, size, true, &at, &sizes[2])) {
        one->block = g_byte_array_append(g_byte_array_new(), bytes, (guint)size);
        one->image = (picture){(uint32_t)get_big(bytes, 4), make_phrase("%.*s", (int)sizes[0], mime),
                               make_phrase("%.*s", (int)sizes[1], description),
                               one->block->data + at - sizes[2], sizes[2]};
    }
}

void tags_add_picture(tag_list *tags, picture image)
{
    g_autoptr(GByteArray) block = new_picture_block(image);
    add_picture_block(tags, block->data, block->len);
}

bool is_info_list(const piece *whole)
{
    return whole->kind == PIECE_RIFF && starts_with(whole->id, "LIST") && whole->size >= 4 &&
           starts_with(whole->bytes, "INFO");
}

static void list_info(const piece *list, tag_list *tags)
{
    byte_input in = memory_input(list->bytes, list->size);
    chunk one;
    for (uint64_t at = 4; at + 8 <= in.size; at = chunk_next(&in, &one)) {
        if (!chunk_read(&in, CHUNKS_RIFF, at, &one) || !chunk_is_whole(&in, &one)) {
            tags_add_opaque(tags, list->name);
            return;
        }
        tags_add_text(tags, one.id, STYLE_INFO, list->bytes + one.body, (size_t)one.size);
    }
}

static void list_comments(const piece *block, tag_list *tags)
{
    size_t at = 0;
    size_t size = 0;
    const bool has_count =
        next_counted(block->bytes, block->size, false, &at, &size) && at + 4 <= block->size;
    uint64_t count = has_count ? get_little(block->bytes + at, 4) : 0;
    for (at += 4; count > 0; count--) {
        const char *comment = next_counted(block->bytes, block->size, false, &at, &size);
        if (!comment) {
            tags_add_opaque(tags, make_phrase("a damaged part of the Vorbis comments"));
            return;
        }
        g_autofree char *key = g_strndup(comment, size);
        char *text = strchrnul(key, '=');
        const bool has_key = *text;
        *text = '\0';
        if (!has_key) {
            tags_add_opaque(tags, make_phrase("the comment \"%s\"", key));
        } else if (is_among(key, PICTURE_KEY)) {
            g_autofree unsigned char *bytes = g_base64_decode(text + 1, &size);
            add_picture_block(tags, bytes, size);
        } else {
            tags_add_text(tags, key, STYLE_COMMENT, text + 1, SIZE_MAX);
        }
    }
}

void list_tags(const piece *whole, tag_list *tags)
{
    const phrase id = make_phrase("%.*s", whole->id[3] == ' ' ? 3 : 4, whole->id);
    if (is_info_list(whole)) {
        list_info(whole, tags);
    } else if (whole->kind == PIECE_AIFF && field_named(id.text, STYLE_AIFF)) {
        tags_add_text(tags, id.text, STYLE_AIFF, whole->bytes, whole->size);
    } else if (whole->kind == PIECE_COMMENTS) {
        list_comments(whole, tags);
    } else if (whole->kind == PIECE_PICTURE) {
        add_picture_block(tags, whole->bytes, whole->size);
    } else if (whole->kind == PIECE_ID3 || whole->kind == PIECE_ID3V1) {
        id3_list(whole, tags);
    } else if (whole->kind == PIECE_TEXT) {
        tags_add_text(tags, whole->name.text, STYLE_PLAIN, whole->bytes, whole->size);
    } else {
        tags_add_opaque(tags, whole->name);
    }
}

GString *new_joined_texts(const tag_list *tags, const tag_field *field, const char *separator)
{
    GString *joined = g_string_new("");
    for (guint i = 0; i < tags->len; i++) {
        if (tag_at(tags, i)->field == field) {
            g_string_append_len(joined, separator, joined->len > 0 ? (gssize)MAX(strlen(separator), 1) : 0);
            g_string_append(joined, tag_at(tags, i)->text);
        }
    }
    return joined;
}

GByteArray *new_comment_block(const tag_list *tags, const piece *original)
{
    GByteArray *block = g_byte_array_new();
    size_t at = 0;
    size_t size = 0;
    const char *vendor = original ? next_counted(original->bytes, original->size, false, &at, &size) : NULL;
    append_counted(block, false, vendor ? vendor : "unclip", vendor ? size : strlen("unclip"));
    const guint count_at = block->len;
    append_counted(block, false, NULL, 0);
    uint32_t count = 0;
    for (guint i = 0; i < tags->len; i++) {
        if (tag_at(tags, i)->text) {
            g_autofree char *comment = g_strconcat(tag_at(tags, i)->key, "=", tag_at(tags, i)->text, NULL);
            append_counted(block, false, comment, strlen(comment));
            put_little(block->data + count_at, 4, ++count);
        }
    }
    return block;
}

GByteArray *new_info_list(const tag_list *tags)
{
    GByteArray *list = g_byte_array_append(g_byte_array_new(), (const guint8 *)"INFO", 4);
    for (const tag_field *field = tag_fields; field->name; field++) {
        g_autoptr(GString) text = new_joined_texts(tags, field, "; ");
        if (text->len > 0) {
            append_counted(g_byte_array_append(list, (const guint8 *)field->info, 4), false, text->str,
                           text->len + 1);
            g_byte_array_append(list, (const guint8 *)"", list->len & 1);
        }
    }
    return list;
}

void take_stated_speakers(const metadata *found, audio_format *format)
{
    g_autoptr(GPtrArray) tags = new_tag_list();
    for (size_t i = 0; i < found->count && format->container == CONTAINER_FLAC; i++) {
        list_tags(&found->pieces[i], tags);
    }
    for (guint i = 0; i < tags->len; i++) {
        if (tag_at(tags, i)->key && is_among(tag_at(tags, i)->key, SPEAKERS_KEY)) {
            format->speaker_mask = (uint32_t)strtoul(tag_at(tags, i)->text, NULL, 16);
        }
    }
}
