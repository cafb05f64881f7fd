/* The start of a .ucd file, which all kinds share, and the format's little-endian words. */
#ifndef UNCLIP_UCD_HEADER_H
#define UNCLIP_UCD_HEADER_H

#include "unclip.h"

#include <string.h>

enum {
    UNCLIP_UCD_VERSION_AT = 8,
    UNCLIP_UCD_SIZE_AT = 12,
    UNCLIP_UCD_CHECKSUM_AT = 16,
    UNCLIP_UCD_KIND_AT = 20,
    UNCLIP_UCD_BODY_AT = 24
};

typedef enum {
    UNCLIP_UCD_FOURIER = 1,
    UNCLIP_UCD_ATOMS,
    UNCLIP_UCD_DCT,
    UNCLIP_UCD_FOURIER_LIGHT, /* with a second, shorter schedule */
    UNCLIP_UCD_KINDS_END
} unclip_ucd_kind;

static inline uint32_t unclip_word_at(const void *bytes, size_t offset)
{
    const unsigned char *at = (const unsigned char *)bytes + offset;
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline float unclip_number_at(const void *bytes, size_t offset)
{
    const uint32_t bits = unclip_word_at(bytes, offset);
    float number = 0;
    memcpy(&number, &bits, sizeof bits);
    return number;
}

static inline void unclip_put_word(void *bytes, size_t offset, uint32_t word)
{
    for (size_t n = 0; n < sizeof word; n++) {
        ((unsigned char *)bytes)[offset + n] = (unsigned char)(word >> 8 * n);
    }
}

static inline void unclip_put_number(void *bytes, size_t offset, float number)
{
    uint32_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    unclip_put_word(bytes, offset, bits);
}

/* UNCLIP_OK if the bytes are a whole, unaltered file of a known version and kind. */
unclip_status unclip_ucd_check(const void *bytes, size_t size);

/* Writes the magic, version, size and checksum of a file whose kind and body are in place. */
void unclip_ucd_seal(void *bytes, size_t size);

#endif
