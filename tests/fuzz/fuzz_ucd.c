/* A dictionary, and a short stream on any that is accepted. Random bytes would never get past the checksum,
 * so the input is also read as edits to a preset or to a dense dictionary, which then gets a true size and
 * checksum. */
#include "fuzz.h"

#include "dictionary/dictionary.h"

#include <math.h>
#include <string.h>
#include <zlib.h>

enum {
    SIZE_WORD = 3,
    CHECKSUM_WORD = 4,
    CHECKED_FROM_WORD = 5,
    FIRST_WORDS = 256, /* the header, and the numbers that steer the solver most */
    MOST_WORDS = 1 << 15,
    EDIT_SIZE = 6, /* two bytes for the place, and a word */
    LEAST_ITERATIONS = 2,
    DENSE_CHOICE = 32,
    DENSE_HEAD = 4, /* the choice, the frame, the atoms and the sparsity */
    LARGEST_SIDE = 128
};

static void play(const unclip_dictionary *dictionary, uint8_t choice)
{
    static const uint32_t rates[] = {8000, 8000, 8000, 8000, 11025, 16000, 48000, 192000};
    unclip_config config = UNCLIP_CONFIG(rates[choice % 8], 1U + choice / 8 % 2);
    config.dictionary = dictionary;
    const unclip_geometry geometry = unclip_dictionary_geometry(dictionary, config.rate_hz);
    unclip *stream = NULL;
    REQUIRE(unclip_create(&stream, &config) == UNCLIP_OK);
    unclip_set(stream, UNCLIP_THRESHOLD, -6.03);
    unclip_set(stream, UNCLIP_LIMIT, 0);
    unclip_set(stream, UNCLIP_ITERATIONS, LEAST_ITERATIONS + (choice >> 6));
    /* Two hops of clipping, and silence until they have come out. */
    for (uint32_t at = 0; at < unclip_latency(stream) + 2 * geometry.hop; at++) {
        const float clipped = at < 2 * geometry.hop ? fminf(fmaxf(sinf(0.2F * (float)at), -0.5F), 0.5F) : 0;
        float samples[] = {clipped, -clipped};
        unclip_process(stream, (const float *[]){samples, samples + 1}, (float *[]){samples, samples + 1}, 1);
        REQUIRE(isfinite(samples[0]) && isfinite(samples[1]));
    }
    unclip_destroy(stream);
}

static void try_bytes(const void *bytes, size_t size, uint8_t choice)
{
    unclip_dictionary *dictionary = NULL;
    const unclip_status status = unclip_dictionary_parse(&dictionary, bytes, size);
    REQUIRE((status == UNCLIP_OK) == (dictionary != NULL));
    if (dictionary) {
        play(dictionary, choice);
    }
    unclip_dictionary_free(dictionary);
}

/* A dictionary in memory is its file, whose words are little-endian. */
static void try_edits(const void *original, const uint8_t *edits, size_t size, uint8_t choice)
{
    static uint32_t words[MOST_WORDS];
    memset(words, 0, sizeof words);
    memcpy(words, original, CHECKED_FROM_WORD * sizeof *words);
    REQUIRE(words[SIZE_WORD] <= sizeof words);
    memcpy(words, original, words[SIZE_WORD]);
    for (const uint8_t *edit = edits; edit + EDIT_SIZE <= edits + size; edit += EDIT_SIZE) {
        const size_t place = edit[1] < 128 ? edit[0] % FIRST_WORDS : (size_t)(edit[1] - 128) * 256 + edit[0];
        memcpy(&words[place], edit + 2, sizeof *words);
    }
    const size_t skipped = CHECKED_FROM_WORD * sizeof *words;
    if (words[SIZE_WORD] < skipped || words[SIZE_WORD] > sizeof words) {
        return;
    }
    words[CHECKSUM_WORD] = (uint32_t)crc32_z(0, (const Bytef *)words + skipped, words[SIZE_WORD] - skipped);
    void *exact = malloc(words[SIZE_WORD]);
    REQUIRE(exact);
    try_bytes(memcpy(exact, words, words[SIZE_WORD]), words[SIZE_WORD], choice);
    free(exact);
}

/* Edits could hardly keep the sizes and the norm in step, so the input chooses them. NULL if it is refused.
 */
static unclip_dictionary *new_dense(const uint8_t *data, size_t size)
{
    static float values[LARGEST_SIDE * LARGEST_SIDE];
    const uint32_t frame = 1U + data[1] % LARGEST_SIDE;
    const uint32_t atoms = 1U + data[2] % LARGEST_SIDE;
    for (size_t n = 0; n < (size_t)frame * atoms; n++) {
        values[n] = ldexpf((float)data[n % size] - 128, data[size - 1] % 32 - 20);
    }
    unclip_dictionary *dense = NULL;
    const unclip_status status = data[0] / 16 % 2
                                     ? unclip_dictionary_dct(&dense, frame, atoms, data[3])
                                     : unclip_dictionary_from_atoms(&dense, values, frame, atoms, data[3], 0);
    REQUIRE((status == UNCLIP_OK) == (dense != NULL));
    return dense;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_bytes(data, size, 0);
    if (size >= DENSE_HEAD && data[0] & DENSE_CHOICE) {
        unclip_dictionary *dense = new_dense(data, size);
        if (dense) {
            try_edits(dense, data + DENSE_HEAD, size - DENSE_HEAD, data[0]);
        }
        unclip_dictionary_free(dense);
    } else if (size > 0) {
        try_edits(unclip_dictionary_preset(unclip_preset_name(data[0] / 16 % 2)), data + 1, size - 1,
                  data[0]);
    }
    return 0;
}
