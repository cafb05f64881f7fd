#include "chunks.h"

#include "bytes.h"

enum {
    CHUNK_HEAD = 8,
    W64_ID = 16, /* a GUID, which begins with the name that WAV has for it */
    W64_HEAD = 24
};

bool chunk_read(byte_input *in, chunk_style style, uint64_t at, chunk *found)
{
    unsigned char head[W64_HEAD];
    const size_t head_size = style == CHUNKS_W64 ? W64_HEAD : CHUNK_HEAD;
    if (!input_read(in, at, head, head_size)) {
        return false;
    }
    *found = (chunk){.style = style, .head = at, .body = at + head_size};
    bool has_name = true;
    for (size_t i = 0; i < 4; i++) {
        has_name &= g_ascii_isprint(head[i]);
        found->id[i] = (char)(g_ascii_isprint(head[i]) ? head[i] : '?');
    }
    if (style == CHUNKS_W64) {
        const uint64_t size = get_little(head + W64_ID, 8);
        found->size = MIN(size - W64_HEAD, (uint64_t)INT64_MAX);
        return size >= W64_HEAD;
    }
    found->size = style == CHUNKS_RIFF ? get_little(head + 4, 4) : get_big(head + 4, 4);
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
