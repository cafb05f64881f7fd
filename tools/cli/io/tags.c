#include "tags.h"

#include "bytes.h"

#include <mpg123.h>
#include <stdlib.h>

typedef enum {
    STYLE_PLAIN,
    STYLE_INFO,
    STYLE_AIFF,
    STYLE_COMMENT,
    STYLE_ID3,
    STYLE_COUNT
} style;

/* Each field's names in each style of tag. */
static const char *const field_names[FIELD_COUNT][STYLE_COUNT] = {
    [SF_STR_TITLE] = {"title", "INAM", "NAME", "TITLE", "TIT2 TT2"},
    [SF_STR_COPYRIGHT] = {"copyright", "ICOP", "(c)", "COPYRIGHT", "TCOP TCR"},
    [SF_STR_SOFTWARE] = {"software", "ISFT", NULL, "SOFTWARE ENCODER", "TSSE TSS"},
    [SF_STR_ARTIST] = {"artist", "IART", "AUTH", "ARTIST", "TPE1 TP1"},
    [SF_STR_COMMENT] = {"comment", "ICMT", "ANNO", "COMMENT DESCRIPTION", "COMM COM"},
    [SF_STR_DATE] = {"date", "ICRD", NULL, "DATE", "TDRC TYER TYE"},
    [SF_STR_ALBUM] = {"album", "IPRD", NULL, "ALBUM", "TALB TAL"},
    [SF_STR_LICENSE] = {"license", NULL, NULL, "LICENSE", NULL},
    [SF_STR_TRACKNUMBER] = {"track", "ITRK", NULL, "TRACKNUMBER", "TRCK TRK"},
    [SF_STR_GENRE] = {"genre", "IGNR", NULL, "GENRE", "TCON TCO"},
};

typedef struct {
    tag_visitor *visit;
    void *context;
} visitor;

const char *info_id_of_field(int field)
{
    return field_names[field][STYLE_INFO];
}

bool is_info_list(const piece *whole)
{
    return whole->kind == PIECE_RIFF && starts_with(whole->id, "LIST") && whole->size >= 4 &&
           starts_with(whole->bytes, "INFO");
}

static int field_named(const char *name, style in)
{
    if (in == STYLE_INFO && is_among(name, "IPRT")) { /* ffmpeg's name for it */
        return SF_STR_TRACKNUMBER;
    }
    for (int field = 0; field < FIELD_COUNT; field++) {
        if (field_names[field][in] && is_among(name, field_names[field][in])) {
            return field;
        }
    }
    return 0;
}

static void visit_opaque(visitor to, phrase name)
{
    to.visit(&(tag){name, 0, NULL}, to.context);
}

/* `bytes` is NULL for a text that could not be read. An empty text is no tag. */
static void visit_text(visitor to, const char *name, style in, const void *bytes, size_t size)
{
    const int field = field_named(name, in);
    char *text = bytes ? new_utf8(bytes, size) : NULL;
    const phrase label = make_phrase("%s tag", field ? field_names[field][STYLE_PLAIN] : name);
    if (!text || (!field && *text)) {
        visit_opaque(to, label);
    } else if (*text) {
        to.visit(&(tag){label, field, text}, to.context);
    }
    free(text);
}

static void visit_info(const piece *list, visitor to)
{
    for (size_t at = 4; at + 8 <= list->size;) {
        const unsigned char *head = list->bytes + at;
        const size_t size = (size_t)get_little(head + 4, 4);
        if (size > list->size - at - 8) {
            visit_opaque(to, list->name);
            return;
        }
        visit_text(to, make_phrase("%.4s", (const char *)head).text, STYLE_INFO, head + 8, size);
        at += 8 + size + (size & 1);
    }
}

/* Steps over one text with its length before it. */
static bool next_comment(const piece *block, size_t *at, const char **text, size_t *size)
{
    if (*at + 4 > block->size || get_little(block->bytes + *at, 4) > block->size - *at - 4) {
        return false;
    }
    *size = (size_t)get_little(block->bytes + *at, 4);
    *text = (const char *)block->bytes + *at + 4;
    *at += 4 + *size;
    return true;
}

static void visit_comments(const piece *block, visitor to)
{
    size_t at = 0;
    size_t size = 0;
    const char *text = NULL;
    if (!next_comment(block, &at, &text, &size) || at + 4 > block->size) { /* the encoder's own name */
        return;
    }
    uint64_t count = get_little(block->bytes + at, 4);
    for (at += 4; count > 0 && next_comment(block, &at, &text, &size); count--) {
        const char *equals = memchr(text, '=', size);
        if (equals) {
            const size_t length = (size_t)(equals - text);
            const phrase name = make_phrase("%.*s", (int)length, text);
            visit_text(to, name.text, STYLE_COMMENT, equals + 1, size - length - 1);
        }
    }
}

/* mpg123 turns ID3's four text encodings into UTF-8. Returns the `nth` text of a field, or NULL. */
static const mpg123_string *find_id3_text(const mpg123_id3v2 *parsed, int field, size_t nth)
{
    if (!parsed || !field || nth > 0) {
        return NULL;
    }
    if (field == SF_STR_COMMENT) {
        return parsed->comment;
    }
    for (size_t i = 0; i < parsed->texts; i++) {
        if (field_named(make_phrase("%.4s", parsed->text[i].id).text, STYLE_ID3) == field) {
            return &parsed->text[i].text;
        }
    }
    return NULL;
}

static uint64_t get_seven_bits(const unsigned char *at)
{
    return (uint64_t)((at[0] & 0x7F) << 21 | (at[1] & 0x7F) << 14 | (at[2] & 0x7F) << 7 | (at[3] & 0x7F));
}

static void visit_id3_frames(const piece *whole, const mpg123_id3v2 *parsed, visitor to)
{
    const unsigned version = whole->bytes[3];
    const int name_size = version == 2 ? 3 : 4;
    const size_t head_size = version == 2 ? 6 : 10;
    size_t seen[FIELD_COUNT] = {0};
    for (uint64_t at = ID3_HEAD; at + head_size <= whole->size && whole->bytes[at] != 0;) {
        const unsigned char *head = whole->bytes + at;
        const phrase name = make_phrase("%.*s", name_size, (const char *)head);
        const int field = field_named(name.text, STYLE_ID3);
        const mpg123_string *text = find_id3_text(parsed, field, seen[field]++);
        if (is_among(name.text, "APIC PIC")) {
            visit_opaque(to, make_phrase("picture"));
        } else {
            visit_text(to, name.text, STYLE_ID3, text ? text->p : NULL, text ? text->fill : 0);
        }
        at += head_size +
              (version >= 4 ? get_seven_bits(head + 4) : get_big(head + name_size, (size_t)name_size));
    }
}

static void visit_id3(const piece *whole, visitor to)
{
    /* With unsynchronised bytes or an extended header, the frames are not where their sizes say. */
    if (whole->size < ID3_HEAD || id3_tag_size(whole->bytes) == 0 || (whole->bytes[5] & 0xC0)) {
        visit_opaque(to, whole->name);
        return;
    }
    mpg123_id3v2 *parsed = NULL;
    mpg123_handle *parser = mpg123_new(NULL, NULL);
    if (parser && mpg123_param(parser, MPG123_ADD_FLAGS, MPG123_QUIET, 0) == MPG123_OK &&
        mpg123_open_feed(parser) == MPG123_OK &&
        mpg123_feed(parser, whole->bytes, whole->size) == MPG123_OK) {
        mpg123_getformat(parser, NULL, NULL, NULL); /* reads the tag on its way to the audio */
        mpg123_id3(parser, NULL, &parsed);
    }
    visit_id3_frames(whole, parsed, to);
    mpg123_delete(parser);
}

static void visit_id3v1(const piece *whole, visitor to)
{
    static const struct {
        const char *name;
        size_t at, size;
    } fields[] = {
        {"title", 3, 30}, {"artist", 33, 30}, {"album", 63, 30}, {"date", 93, 4}, {"comment", 97, 30}};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) {
        const unsigned char *text = whole->bytes + fields[i].at;
        size_t size = fields[i].size;
        while (size > 0 && text[size - 1] == ' ') {
            size--;
        }
        visit_text(to, fields[i].name, STYLE_PLAIN, text, size);
    }
    if (whole->bytes[125] == 0 && whole->bytes[126] != 0) {
        visit_text(to, "track", STYLE_PLAIN, make_phrase("%d", whole->bytes[126]).text, 3);
    }
    if (whole->bytes[127] != 0xFF) {
        visit_opaque(to, make_phrase("ID3v1 genre number"));
    }
}

void visit_tags(const piece *whole, tag_visitor *visit, void *context)
{
    const visitor to = {visit, context};
    const phrase id = make_phrase("%.*s", whole->id[3] == ' ' ? 3 : 4, (const char *)whole->id);
    if (is_info_list(whole)) {
        visit_info(whole, to);
    } else if (whole->kind == PIECE_AIFF && field_named(id.text, STYLE_AIFF)) {
        visit_text(to, id.text, STYLE_AIFF, whole->bytes, whole->size);
    } else if (whole->kind == PIECE_COMMENTS) {
        visit_comments(whole, to);
    } else if (whole->kind == PIECE_ID3) {
        visit_id3(whole, to);
    } else if (whole->kind == PIECE_ID3V1) {
        visit_id3v1(whole, to);
    } else if (whole->kind == PIECE_TEXT) {
        visit_text(to, field_names[whole->id[0]][STYLE_PLAIN], STYLE_PLAIN, whole->bytes, whole->size);
    } else {
        visit_opaque(to, whole->name);
    }
}
