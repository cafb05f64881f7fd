/* The bytes of a file, a pipe or a block of memory, all read by position. A pipe's bytes are held until they
 * are released, so that several readers can look at its header in turn. */
#ifndef UNCLIP_CLI_BYTE_INPUT_H
#define UNCLIP_CLI_BYTE_INPUT_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define UNKNOWN_LENGTH UINT64_MAX
#define MOST_HELD_BYTES ((size_t)16 << 20)

typedef struct {
    int fd; /* not owned */
    const unsigned char *memory;
    uint64_t size;    /* UNKNOWN_LENGTH for a pipe */
    GByteArray *held; /* NULL but for a pipe */
    uint64_t held_at;
    bool has_overflowed; /* a read would have held more than MOST_HELD_BYTES */
    int error;           /* the errno of a read that failed */
} byte_input;

static inline byte_input memory_input(const void *bytes, size_t size)
{
    return (byte_input){.fd = -1, .memory = bytes, .size = size};
}

/* Gives up to `most` bytes, and fewer than `least` only at the end or on an error. */
size_t input_read_some(byte_input *in, uint64_t at, void *bytes, size_t least, size_t most);
/* False unless they are all there. */
bool input_read(byte_input *in, uint64_t at, void *bytes, size_t size);
/* Whether the bytes at `at` begin with `mark`, of at most 16 characters. */
bool input_has(byte_input *in, uint64_t at, const char *mark);
/* Tells that nothing before `at` will be read again. */
void input_release(byte_input *in, uint64_t at);

#endif
