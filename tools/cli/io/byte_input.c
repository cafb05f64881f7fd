#include "byte_input.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define PIPE_READ 65536

static bool hold_more(byte_input *in)
{
    unsigned char bytes[PIPE_READ];
    const ssize_t count = TEMP_FAILURE_RETRY(read(in->fd, bytes, sizeof bytes));
    in->error = count < 0 ? errno : in->error;
    g_byte_array_append(in->held, bytes, (guint)MAX(count, 0));
    return count > 0;
}

static size_t copy_part(const unsigned char *all, uint64_t size, uint64_t at, void *bytes, size_t most)
{
    const size_t count = at < size ? (size_t)MIN(most, size - at) : 0;
    if (count > 0) {
        memcpy(bytes, all + at, count);
    }
    return count;
}

size_t input_read_some(byte_input *in, uint64_t at, void *bytes, size_t least, size_t most)
{
    if (in->held) {
        at -= in->held_at;
        const bool fits = at <= MOST_HELD_BYTES && least <= MOST_HELD_BYTES - at;
        in->has_overflowed |= !fits;
        while (fits && in->held->len < at + least && hold_more(in)) {
        }
        return copy_part(in->held->data, in->held->len, at, bytes, most);
    }
    if (in->fd < 0) {
        return copy_part(in->memory, in->size, at, bytes, most);
    }
    size_t done = 0;
    for (ssize_t count = 1; at < in->size && count > 0 && done < least; done += (size_t)MAX(count, 0)) {
        count = pread(in->fd, (char *)bytes + done, most - done, (off_t)(at + done));
        in->error = count < 0 ? errno : in->error;
    }
    return done;
}

bool input_read(byte_input *in, uint64_t at, void *bytes, size_t size)
{
    return input_read_some(in, at, bytes, size, size) == size;
}

bool input_has(byte_input *in, uint64_t at, const char *mark)
{
    char bytes[16];
    return input_read(in, at, bytes, strlen(mark)) && memcmp(bytes, mark, strlen(mark)) == 0;
}

void input_release(byte_input *in, uint64_t at)
{
    while (in->held && in->held_at < at && (in->held->len > 0 || hold_more(in))) {
        const guint count = (guint)MIN(in->held->len, at - in->held_at);
        g_byte_array_remove_range(in->held, 0, count);
        in->held_at += count;
    }
}
