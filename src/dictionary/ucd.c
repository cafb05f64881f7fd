/* The kinds of .ucd file, and what can be asked of any of them. */
#include "dense_file.h"
#include "dense_geometry.h"
#include "model.h"
#include "ucd_header.h"

#include <stdlib.h>

static unclip_framing fourier_framing(const unclip_dictionary *dictionary, uint32_t rate_hz,
                                      uint32_t *iterations)
{
    const unclip_shape shape = unclip_model_outline(dictionary, rate_hz).shape;
    *iterations = shape.stages * shape.stage_iterations;
    return (unclip_framing){shape.frame, shape.hop, shape.lookahead, shape.fade, shape.backward_block};
}

static unclip_framing dense_framing(const unclip_dictionary *dictionary, uint32_t rate_hz,
                                    uint32_t *iterations)
{
    (void)rate_hz;
    *iterations = UNCLIP_BATCH_ITERATIONS;
    return unclip_batch_framing(unclip_dictionary_dense_facts(dictionary).frame);
}

typedef struct {
    const char *name;
    bool is_dense;
    unclip_status (*check)(const void *bytes, size_t size);
    unclip_framing (*framing)(const unclip_dictionary *dictionary, uint32_t rate_hz, uint32_t *iterations);
} kind;

static const kind *kind_of(const unclip_dictionary *dictionary)
{
    static const kind fourier = {"fourier", false, unclip_model_check, fourier_framing};
    static const kind atoms = {"dense", true, unclip_dense_check, dense_framing};
    static const kind dct = {"dct", true, unclip_dense_check, dense_framing};
    const uint32_t stored = unclip_word_at(dictionary, UNCLIP_UCD_KIND_AT);
    return stored == UNCLIP_UCD_ATOMS ? &atoms : stored == UNCLIP_UCD_DCT ? &dct : &fourier;
}

const char *unclip_dictionary_kind_name(const unclip_dictionary *dictionary)
{
    return kind_of(dictionary)->name;
}

bool unclip_dictionary_is_dense(const unclip_dictionary *dictionary)
{
    return kind_of(dictionary)->is_dense;
}

unclip_framing unclip_dictionary_framing(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    uint32_t iterations = 0;
    return kind_of(dictionary)->framing(dictionary, rate_hz, &iterations);
}

unclip_geometry unclip_dictionary_geometry(const unclip_dictionary *dictionary, uint32_t rate_hz)
{
    uint32_t iterations = 0;
    const unclip_framing pass = kind_of(dictionary)->framing(dictionary, rate_hz, &iterations);
    const uint32_t wait = pass.backward_block ? pass.backward_block + pass.frame - pass.hop : 0;
    return (unclip_geometry){pass.frame, pass.hop, pass.lookahead + wait, iterations};
}

int unclip_dictionary_is_live(const unclip_dictionary *dictionary)
{
    return unclip_dictionary_framing(dictionary, UNCLIP_MAX_RATE).backward_block == 0;
}

size_t unclip_dictionary_size(const unclip_dictionary *dictionary)
{
    return unclip_word_at(dictionary, UNCLIP_UCD_SIZE_AT);
}

uint32_t unclip_dictionary_checksum(const unclip_dictionary *dictionary)
{
    return unclip_word_at(dictionary, UNCLIP_UCD_CHECKSUM_AT);
}

unclip_status unclip_dictionary_parse(unclip_dictionary **out, const void *bytes, size_t size)
{
    *out = NULL;
    unclip_status status = unclip_ucd_check(bytes, size);
    if (status == UNCLIP_OK) {
        status = kind_of(bytes)->check(bytes, size);
    }
    if (status != UNCLIP_OK) {
        return status;
    }
    void *copy = malloc(size);
    *out = copy ? memcpy(copy, bytes, size) : NULL;
    return copy ? UNCLIP_OK : UNCLIP_ERR_NOMEM;
}
