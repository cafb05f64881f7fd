#include "id3.h"

#include "bytes.h"

#include <lame/lame.h>

enum {
    TAG_UNSYNCHRONISED = 0x80,
    TAG_EXTENDED = 0x40,
    TAG_HAS_FOOTER = 0x10,
    FRAME_UNSYNCHRONISED = 0x02,
    FRAME_HAS_LENGTH = 0x01,
    CHARSET_UTF_8 = 3
};

typedef struct {
    phrase id;
    size_t at, end;   /* in the tag */
    GByteArray *body; /* empty if it is compressed or encrypted */
    size_t next;      /* the first byte of the body that is not yet read */
} frame;

static size_t get_seven_bits(const unsigned char *at)
{
    return (size_t)((at[0] & 0x7F) << 21 | (at[1] & 0x7F) << 14 | (at[2] & 0x7F) << 7 | (at[3] & 0x7F));
}

static void put_seven_bits(unsigned char *at, size_t value)
{
    for (size_t i = 0; i < 4; i++) {
        at[i] = value >> (21 - 7 * i) & 0x7F;
    }
}

size_t id3_tag_size(const unsigned char *head)
{
    if (!starts_with(head, "ID3") || ((head[6] | head[7] | head[8] | head[9]) & 0x80)) {
        return 0;
    }
    return (head[5] & TAG_HAS_FOOTER ? 2 * ID3_HEAD : ID3_HEAD) + get_seven_bits(head + 6);
}

/* Unsynchronised bytes have a zero added after each 0xFF. */
static GByteArray *new_plain_bytes(const unsigned char *bytes, size_t size, bool is_unsynchronised)
{
    GByteArray *plain = g_byte_array_set_size(g_byte_array_new(), (guint)size);
    guint count = 0;
    for (size_t i = 0; i < size; i++) {
        plain->data[count++] = bytes[i];
        i += is_unsynchronised && bytes[i] == 0xFF && i + 1 < size && bytes[i + 1] == 0;
    }
    return g_byte_array_set_size(plain, count);
}

/* The tag with its frames where their sizes say; NULL if it is no tag. */
static GByteArray *new_plain_tag(const piece *whole, size_t *first_frame)
{
    if (whole->size < ID3_HEAD + 4 || id3_tag_size(whole->bytes) == 0) {
        return NULL;
    }
    const bool is_old = whole->bytes[3] < 4;
    GByteArray *plain =
        new_plain_bytes(whole->bytes, whole->size, is_old && whole->bytes[5] & TAG_UNSYNCHRONISED);
    const unsigned char *extension = whole->bytes + ID3_HEAD;
    *first_frame = ID3_HEAD + (!(whole->bytes[5] & TAG_EXTENDED) ? 0
                               : is_old                          ? 4 + (size_t)get_big(extension, 4)
                                                                 : get_seven_bits(extension));
    return plain;
}

/* Steps to the frame at `one->end`. */
static bool next_frame(const GByteArray *whole, frame *one)
{
    const unsigned version = whole->data[3];
    const int id_size = version == 2 ? 3 : 4;
    const size_t head_size = version == 2 ? 6 : 10;
    const size_t at = one->end;
    if (one->body) {
        g_byte_array_unref(g_steal_pointer(&one->body));
    }
    if (at + head_size > whole->len || !g_ascii_isupper(whole->data[at])) {
        return false;
    }
    const unsigned char *head = whole->data + at;
    /* iTunes wrote the old kind of size into version 4 too. */
    const bool has_seven_bits = version >= 4 && !(get_big(head + 4, 4) & 0x80808080);
    const size_t size =
        has_seven_bits ? get_seven_bits(head + 4) : (size_t)get_big(head + id_size, (size_t)id_size);
    if (size > whole->len - at - head_size) {
        return false;
    }
    const unsigned flags = version == 2 ? 0 : head[9];
    const unsigned known = version >= 4 ? FRAME_UNSYNCHRONISED | FRAME_HAS_LENGTH : 0;
    const size_t skipped = flags & ~known ? size : flags & FRAME_HAS_LENGTH ? MIN(size, 4) : 0;
    *one =
        (frame){make_phrase("%.*s", id_size, (const char *)head), at, at + head_size + size,
                new_plain_bytes(head + head_size + skipped, size - skipped, flags & FRAME_UNSYNCHRONISED), 1};
    return true;
}

/* The frame's next text, in UTF-8; NULL at the end, or if it is not what the frame says. */
static char *next_text(frame *one, unsigned charset)
{
    static const char *const charsets[] = {"ISO-8859-1", "UTF-16", "UTF-16BE", "UTF-8"};
    const size_t unit = charset == 1 || charset == 2 ? 2 : 1;
    const size_t start = one->next;
    size_t end = start;
    while (end + unit <= one->body->len && get_big(one->body->data + end, unit) != 0) {
        end += unit;
    }
    one->next = end + unit;
    return start >= one->body->len || charset >= LENGTH(charsets)
               ? NULL
               : g_convert((const char *)one->body->data + start, (gssize)(end - start), "UTF-8",
                           charsets[charset], NULL, NULL, NULL);
}

/* What a comment or a user's text is called; NULL for other frames. */
static char *next_description(frame *one)
{
    one->next += is_among(one->id.text, "COMM COM") ? 3 : 0; /* its language */
    return one->body->len > 0 && is_among(one->id.text, "COMM COM TXXX TXX")
               ? next_text(one, one->body->data[0])
               : NULL;
}

typedef struct {
    long number;
    const char *name;
} genre;

static void match_genre(int number, const char *name, void *context)
{
    genre *wanted = context;
    wanted->name = number == wanted->number ? name : wanted->name;
}

static void add_genre_number(tag_list *tags, long number)
{
    genre wanted = {number, NULL};
    id3tag_genre_list(match_genre, &wanted);
    if (wanted.name) {
        tags_add_text(tags, "genre", STYLE_PLAIN, wanted.name, SIZE_MAX);
    } else {
        tags_add_opaque(tags, make_phrase("genre number %ld", number));
    }
}

/* A genre is "Rock", "17", "(17)", or several such as "(17)(18)Garage". */
static void add_genres(tag_list *tags, char *text)
{
    for (;;) {
        const char *digits = text + (*text == '(');
        char *end = NULL;
        const long number = strtol(digits, &end, 10);
        if (!g_ascii_isdigit(*digits) || *end != (*text == '(' ? ')' : '\0')) {
            break;
        }
        add_genre_number(tags, number);
        text = end + (*end == ')');
    }
    tags_add_text(tags, "genre", STYLE_PLAIN, text, SIZE_MAX);
}

static void add_picture(tag_list *tags, frame *one)
{
    const GByteArray *body = one->body;
    const bool is_old = is_among(one->id.text, "PIC"); /* with three letters for its type of file */
    g_autofree char *mime =
        !is_old ? next_text(one, 0) : g_strdup(body->data[1] == 'P' ? "image/png" : "image/jpeg");
    one->next += is_old ? 4 : 1;
    const size_t role_at = one->next - 1;
    g_autofree char *description = next_text(one, body->data[0]);
    if (mime && description && one->next < body->len) {
        tags_add_picture(tags, (picture){body->data[role_at], make_phrase("%s", mime),
                                         make_phrase("%s", description), body->data + one->next,
                                         body->len - one->next});
    } else {
        tags_add_opaque(tags, make_phrase("picture"));
    }
}

static void list_frame(frame *one, tag_list *tags)
{
    if (one->body->len > 1 && is_among(one->id.text, "APIC PIC")) {
        add_picture(tags, one);
        return;
    }
    g_autofree char *description = next_description(one);
    const bool is_text = one->body->len > 0 && (description || one->id.text[0] == 'T');
    while (is_text && one->next < one->body->len) {
        g_autofree char *text = next_text(one, one->body->data[0]);
        if (!text) {
            break;
        }
        if (is_among(one->id.text, "TCON TCO")) {
            add_genres(tags, text);
        } else if (description && *description) {
            tags_add_text(tags, description, STYLE_COMMENT, text, SIZE_MAX);
        } else {
            tags_add_text(tags, one->id.text, STYLE_ID3, text, SIZE_MAX);
        }
        if (one->next >= one->body->len) {
            return;
        }
    }
    if (!is_text || one->body->len > 1) {
        tags_add_opaque(tags, make_phrase("%s tag", one->id.text));
    }
}

static void list_version_1(const unsigned char *bytes, tag_list *tags)
{
    static const struct {
        const char *name;
        size_t at, size;
    } fields[] = {
        {"title", 3, 30}, {"artist", 33, 30}, {"album", 63, 30}, {"date", 93, 4}, {"comment", 97, 30}};
    for (size_t i = 0; i < LENGTH(fields); i++) {
        g_autofree char *text = g_strndup((const char *)bytes + fields[i].at, fields[i].size);
        tags_add_text(tags, fields[i].name, STYLE_PLAIN, g_strchomp(text), SIZE_MAX);
    }
    if (bytes[125] == 0 && bytes[126] != 0) {
        tags_add_text(tags, "track", STYLE_PLAIN, make_phrase("%d", bytes[126]).text, SIZE_MAX);
    }
    if (bytes[127] != 0xFF) {
        add_genre_number(tags, bytes[127]);
    }
}

void id3_list(const piece *whole, tag_list *tags)
{
    if (whole->kind == PIECE_ID3V1) {
        list_version_1(whole->bytes, tags);
        return;
    }
    frame one = {0};
    g_autoptr(GByteArray) plain = new_plain_tag(whole, &one.end);
    while (plain && next_frame(plain, &one)) {
        list_frame(&one, tags);
    }
    if (plain ? one.end < plain->len && g_ascii_isupper(plain->data[one.end]) : whole->size > ID3_HEAD) {
        tags_add_opaque(tags, make_phrase("a damaged part of the ID3 tag"));
    }
}

GByteArray *new_id3_copy(const piece *whole)
{
    frame one = {0};
    GByteArray *plain = new_plain_tag(whole, &one.end);
    bool is_changed = false;
    while (plain && next_frame(plain, &one)) {
        g_autofree char *description = next_description(&one);
        if (description && is_among(description, GAPLESS_KEY)) {
            g_byte_array_remove_range(plain, (guint)one.at, (guint)(one.end - one.at));
            one.end = one.at;
            is_changed = true;
        }
    }
    if (!is_changed) {
        return g_byte_array_append(g_byte_array_set_size(plain ? plain : g_byte_array_new(), 0), whole->bytes,
                                   (guint)whole->size);
    }
    plain->data[5] &= (guint8) ~(plain->data[3] < 4 ? TAG_UNSYNCHRONISED : TAG_HAS_FOOTER);
    put_seven_bits(plain->data + 6, one.end - ID3_HEAD);
    return g_byte_array_set_size(plain, (guint)one.end);
}

static void append_frame(GByteArray *whole, const char *id, const GString *body)
{
    unsigned char head[11] = {[10] = CHARSET_UTF_8};
    put_seven_bits(mempcpy(head, id, 4), body->len + 1);
    g_byte_array_append(g_byte_array_append(whole, head, sizeof head), (const guint8 *)body->str,
                        (guint)body->len);
}

GByteArray *new_id3(const tag_list *tags)
{
    GByteArray *whole =
        g_byte_array_append(g_byte_array_new(), (const guint8[ID3_HEAD]){'I', 'D', '3', 4}, ID3_HEAD);
    for (const tag_field *field = tag_fields; field->name; field++) {
        const bool is_comment = field->sndfile == SF_STR_COMMENT;
        g_autoptr(GString) body = new_joined_texts(tags, field, is_comment ? "; " : "");
        if (body->len > 0) {
            g_string_prepend_len(body, "XXX", is_comment ? 4 : 0); /* no language, and no description */
            append_frame(whole, field->id3, body);
        }
    }
    for (guint i = 0; i < tags->len; i++) {
        const picture *shown = &tag_at(tags, i)->image;
        if (shown->bytes) {
            g_autoptr(GString) body = g_string_new(shown->mime.text);
            g_string_append_c(g_string_append_c(body, '\0'), (char)shown->role);
            g_string_append_c(g_string_append(body, shown->description.text), '\0');
            append_frame(whole, "APIC", g_string_append_len(body, shown->bytes, (gssize)shown->size));
        }
    }
    put_seven_bits(whole->data + 6, whole->len - ID3_HEAD);
    return whole;
}
