/* Integers and names as file headers store them. */
#ifndef UNCLIP_CLI_BYTES_H
#define UNCLIP_CLI_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

static inline uint64_t get_little(const unsigned char *at, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++) {
        value |= (uint64_t)at[i] << (8 * i);
    }
    return value;
}

static inline uint64_t get_big(const unsigned char *at, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++) {
        value = value << 8 | at[i];
    }
    return value;
}

/* These two return the position after the number. */
static inline unsigned char *put_little(unsigned char *at, size_t width, uint64_t value)
{
    for (size_t i = 0; i < width; i++) {
        at[i] = (unsigned char)(value >> (8 * i));
    }
    return at + width;
}

static inline unsigned char *put_big(unsigned char *at, size_t width, uint64_t value)
{
    for (size_t i = 0; i < width; i++) {
        at[i] = (unsigned char)(value >> (8 * (width - 1 - i)));
    }
    return at + width;
}

static inline bool starts_with(const void *bytes, const char *mark)
{
    return memcmp(bytes, mark, strlen(mark)) == 0;
}

#endif
