/* Alters a sample .ucd file in memory, and tells what the parser makes of it. */
#ifndef UNCLIP_TAMPERING_H
#define UNCLIP_TAMPERING_H

#include "dictionary/dictionary.h"
#include "testing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum {
    VERSION_AT = 8,
    SIZE_AT = 12,
    CHECKSUM_AT = 16,
    KIND_AT = 20,
    SHAPE_AT = 24
};

static unsigned char bytes[1 << 17];
static size_t size;
static const char *sample_path;

static void read_sample(const char *path)
{
    FILE *file = fopen(sample_path = path, "rb");
    assert_non_null(file);
    size = fread(bytes, 1, sizeof bytes, file);
    assert_int_equal(fclose(file), 0);
    assert_in_range(size, 1, sizeof bytes - 1);
}

static unclip_status parsed(size_t length)
{
    /* An exact copy lets the sanitizer see a read past the end. */
    unsigned char *copy = malloc(length ? length : 1);
    assert_non_null(copy);
    unclip_dictionary *dictionary = NULL;
    const unclip_status status = unclip_dictionary_parse(&dictionary, memcpy(copy, bytes, length), length);
    assert_int_equal(dictionary != NULL, status == UNCLIP_OK);
    unclip_dictionary_free(dictionary);
    free(copy);
    return status;
}

static void put_word(size_t offset, uint32_t word)
{
    for (size_t n = 0; n < 4; n++) {
        bytes[offset + n] = (unsigned char)(word >> 8 * n);
    }
}

/* With a right size and checksum, so that only the content can be refused. */
static unclip_status parsed_with(size_t offset, uint32_t word)
{
    read_sample(sample_path);
    put_word(offset, word);
    put_word(SIZE_AT, (uint32_t)size);
    put_word(CHECKSUM_AT, (uint32_t)crc32(0, bytes + KIND_AT, (uInt)(size - KIND_AT)));
    return parsed(size);
}

static uint32_t bits_of(float value)
{
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void assert_cuts_and_changes_are_refused(void)
{
    for (size_t at = 0; at < size; at += at < 100 ? 1 : 997) {
        assert_int_equal(parsed(at), at < VERSION_AT ? UNCLIP_ERR_NOT_DICTIONARY : UNCLIP_ERR_DAMAGED);
        bytes[at] ^= 0x10;
        const unclip_status in_header = at < VERSION_AT ? UNCLIP_ERR_NOT_DICTIONARY : UNCLIP_ERR_NEWER;
        assert_int_equal(parsed(size), at < SIZE_AT ? in_header : UNCLIP_ERR_DAMAGED);
        bytes[at] ^= 0x10;
    }
    assert_int_equal(parsed(size + 4), UNCLIP_ERR_DAMAGED);
}

#endif
