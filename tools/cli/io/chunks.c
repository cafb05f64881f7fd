#include "chunks.h"

#include "bytes.h"

enum {
    CHUNK_HEAD = 8,
    CAF_HEAD = 12,
    W64_ID = 16, /* a GUID, which begins with the name that WAV has for it */
    W64_HEAD = 24
};

/* The size comes first, and counts the head. If it is 1, a long one follows the name. */
static bool read_box_size(byte_input *in, unsigned char *head, chunk *found)
{
    const bool is_long = get_big(head, 4) == 1 && input_read(in, found->body, head, 8);
    const uint64_t size = MIN(get_big(head, is_long ? 8 : 4), (uint64_t)INT64_MAX);
    found->body += is_long ? 8 : 0;
    found->size = size - (found->body - found->head);
    return size >= found->body - found->head;
}

bool chunk_read(byte_input *in, chunk_style style, uint64_t at, chunk *found)
{
    unsigned char head[W64_HEAD];
    const size_t head_size = style == CHUNKS_W64 ? W64_HEAD : style == CHUNKS_CAF ? CAF_HEAD : CHUNK_HEAD;
    if (!input_read(in, at, head, head_size)) {
        return false;
    }
    *found = (chunk){.style = style, .head = at, .body = at + head_size};
    bool has_name = true;
    const unsigned char *name = head + (style == CHUNKS_MP4 ? 4 : 0);
    for (size_t i = 0; i < 4; i++) {
        has_name &= g_ascii_isprint(name[i]);
        found->id[i] = (char)(g_ascii_isprint(name[i]) ? name[i] : '?');
    }
    if (style == CHUNKS_MP4) {
        return read_box_size(in, head, found);
    }
    if (style == CHUNKS_W64) {
        const uint64_t size = get_little(head + W64_ID, 8);
        found->size = MIN(size - W64_HEAD, (uint64_t)INT64_MAX);
        return size >= W64_HEAD;
    }
    found->size = style == CHUNKS_RIFF ? get_little(head + 4, 4) : get_big(head + 4, head_size - 4);
    found->size = MIN(found->size, (uint64_t)INT64_MAX);
    return has_name;
}

bool chunk_is_whole(const byte_input *in, const chunk *one)
{
    return one->size <= in->size - one->body;
}

static bool starts_whole_chunk(byte_input *in, chunk_style style, uint64_t at)
{
    chunk next;
    return chunk_read(in, style, at, &next) && chunk_is_whole(in, &next);
}

uint64_t chunk_next(byte_input *in, const chunk *one)
{
    const uint64_t end = one->body + one->size;
    if (one->style == CHUNKS_W64) {
        return (end + 7) & ~UINT64_C(7);
    }
    if (one->style == CHUNKS_CAF || one->style == CHUNKS_MP4) {
        return end;
    }
    /* Some writers leave out the zero that should follow an odd size. */
    return end + ((one->size & 1) && !starts_whole_chunk(in, one->style, end));
}

bool chunk_is(const chunk *one, const char *ids)
{
    while (*ids && memcmp(one->id, ids, 4) != 0) {
        ids += 4;
    }
    return *ids;
}
