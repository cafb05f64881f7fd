#include "ucd_header.h"

#include "dictionary.h"

enum {
    FORMAT_VERSION = 1
};

static const char magic[] = "UNCLIPD\n";

/* CRC-32 as in zlib, of all that follows its own field; the library links nothing but libc and libm. */
static uint32_t checksum(const unsigned char *bytes, size_t size)
{
    uint32_t crc = UINT32_MAX;
    for (size_t n = UNCLIP_UCD_KIND_AT; n < size; n++) {
        crc ^= bytes[n];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320U : 0);
        }
    }
    return ~crc;
}

unclip_status unclip_ucd_check(const void *bytes, size_t size)
{
    if (size < UNCLIP_UCD_VERSION_AT || memcmp(bytes, magic, UNCLIP_UCD_VERSION_AT) != 0) {
        return UNCLIP_ERR_NOT_DICTIONARY;
    }
    if (size >= UNCLIP_UCD_SIZE_AT && unclip_word_at(bytes, UNCLIP_UCD_VERSION_AT) > FORMAT_VERSION) {
        return UNCLIP_ERR_NEWER;
    }
    if (size < UNCLIP_UCD_BODY_AT || size > UNCLIP_MAX_DICTIONARY_BYTES ||
        unclip_word_at(bytes, UNCLIP_UCD_VERSION_AT) == 0 ||
        unclip_word_at(bytes, UNCLIP_UCD_SIZE_AT) != size ||
        unclip_word_at(bytes, UNCLIP_UCD_CHECKSUM_AT) != checksum(bytes, size)) {
        return UNCLIP_ERR_DAMAGED;
    }
    const uint32_t kind = unclip_word_at(bytes, UNCLIP_UCD_KIND_AT);
    return kind >= UNCLIP_UCD_FOURIER && kind < UNCLIP_UCD_KINDS_END ? UNCLIP_OK : UNCLIP_ERR_NEWER;
}

void unclip_ucd_seal(void *bytes, size_t size)
{
    memcpy(bytes, magic, UNCLIP_UCD_VERSION_AT);
    unclip_put_word(bytes, UNCLIP_UCD_VERSION_AT, FORMAT_VERSION);
    unclip_put_word(bytes, UNCLIP_UCD_SIZE_AT, (uint32_t)size);
    unclip_put_word(bytes, UNCLIP_UCD_CHECKSUM_AT, checksum(bytes, size));
}
