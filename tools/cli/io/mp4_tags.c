#include "mp4_tags.h"

#include "chunks.h"
#include "metadata.h"
#include "support/text.h"

enum {
    VERSION_BYTES = 4, /* before the boxes within a meta box */
    VALUE_LEAD = 8,    /* a value's type and language */
    LONGEST_VALUE = 4096
};

/* Searches from `at` to `end`. */
static bool find_box(byte_input *in, uint64_t at, uint64_t end, const char *id, chunk *box)
{
    for (size_t count = 0;
         count < MOST_PIECES && at < end && chunk_read(in, CHUNKS_MP4, at, box) && chunk_is_whole(in, box);
         count++, at = chunk_next(in, box)) {
        if (chunk_is(box, id)) {
            return true;
        }
    }
    return false;
}

char *new_joined_mp4_texts(byte_input *in, const char *id)
{
    const char *const path[] = {"moov", "udta", "meta", "ilst", id};
    chunk box = {.size = in->size};
    for (size_t i = 0; i < LENGTH(path); i++) {
        const uint64_t first = box.body + (chunk_is(&box, "meta") ? VERSION_BYTES : 0);
        if (!find_box(in, first, box.body + box.size, path[i], &box)) {
            return NULL;
        }
    }
    g_autoptr(GPtrArray) texts = g_ptr_array_new_with_free_func(g_free);
    chunk value;
    for (uint64_t at = box.body;
         texts->len < MOST_PIECES && find_box(in, at, box.body + box.size, "data", &value);
         at = chunk_next(in, &value)) {
        char text[LONGEST_VALUE];
        const uint64_t size = value.size - VALUE_LEAD;
        if (size <= sizeof text && input_read(in, value.body + VALUE_LEAD, text, (size_t)size)) {
            g_ptr_array_add(texts, new_utf8(text, (size_t)size));
        }
    }
    g_ptr_array_add(texts, NULL);
    return texts->len > 2 ? g_strjoinv("; ", (char **)texts->pdata) : NULL;
}
