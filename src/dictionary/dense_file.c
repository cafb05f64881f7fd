#include "dense_file.h"

#include "base/flush.h"
#include "norm.h"
#include "ucd_header.h"

#include <math.h>
#include <stdlib.h>

enum {
    FRAME_AT = UNCLIP_UCD_BODY_AT,
    ATOMS_AT = 28,
    SPARSITY_AT = 32,
    RATE_AT = 36,
    SQUARED_NORM_AT = 40,
    VALUES_AT = 44
};

#define LARGEST_VALUE 1e3F
#define LEAST_SQUARED_NORM 1e-6
/* Far more than kernels differ by, and far less than would upset a descent. */
#define NORM_TOLERANCE 0.01

static bool stores_atoms(const void *bytes)
{
    return unclip_word_at(bytes, UNCLIP_UCD_KIND_AT) == UNCLIP_UCD_ATOMS;
}

unclip_dense_facts unclip_dictionary_dense_facts(const unclip_dictionary *dictionary)
{
    return (unclip_dense_facts){unclip_word_at(dictionary, FRAME_AT), unclip_word_at(dictionary, ATOMS_AT),
                                unclip_word_at(dictionary, SPARSITY_AT), unclip_word_at(dictionary, RATE_AT),
                                unclip_number_at(dictionary, SQUARED_NORM_AT)};
}

static unclip_status check_facts(const unclip_dense_facts *facts)
{
    if (facts->frame < 1 || facts->frame > UNCLIP_MAX_FRAME || facts->atoms > UNCLIP_MAX_ATOMS ||
        facts->frame * facts->atoms > UNCLIP_MAX_DENSE_VALUES || facts->sparsity < 1 ||
        facts->sparsity > facts->atoms) {
        return UNCLIP_ERR_SIZE;
    }
    const bool rate_is_sound =
        facts->rate_hz == 0 || (facts->rate_hz >= UNCLIP_MIN_RATE && facts->rate_hz <= UNCLIP_MAX_RATE);
    return rate_is_sound ? UNCLIP_OK : UNCLIP_ERR_RATE;
}

static size_t file_size(const unclip_dense_facts *facts, bool with_atoms)
{
    return VALUES_AT + (with_atoms ? sizeof(float) * facts->frame * facts->atoms : 0);
}

static void write_dct_atom(float *values, const unclip_dense_facts *facts, size_t atom)
{
    const double turn = M_PI * ((double)atom + 0.5) / facts->atoms;
    /* The sum of the squared cosines, in closed form. */
    const double scale = 1 / sqrt(facts->frame / 2.0 + sin(2 * turn * facts->frame) / (4 * sin(turn)));
    for (size_t n = 0; n < facts->frame; n++) {
        values[n] = (float)(scale * cos(turn * ((double)n + 0.5)));
    }
}

void unclip_dense_decode(const unclip_dictionary *dictionary, float *values, size_t stride)
{
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(dictionary);
    const unclip_float_mode caller = unclip_flush_begin();
    for (size_t atom = 0; atom < facts.atoms; atom++, values += stride) {
        if (!stores_atoms(dictionary)) {
            write_dct_atom(values, &facts, atom);
            continue;
        }
        for (size_t n = 0; n < facts.frame; n++) {
            values[n] = unclip_number_at(dictionary, VALUES_AT + sizeof(float) * (atom * facts.frame + n));
        }
    }
    unclip_flush_end(caller);
}

/* Finds ||D||^2 from the atoms themselves, and gives UNCLIP_ERR_RANGE for atoms past the limits. */
static unclip_status measure(const unclip_dictionary *dictionary, double *squared_norm)
{
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(dictionary);
    unclip_atoms atoms = {unclip_dense_padded(facts.frame), unclip_dense_padded(facts.atoms), NULL};
    float *values = calloc(atoms.count * atoms.length, sizeof(float));
    if (!values) {
        return UNCLIP_ERR_NOMEM;
    }
    unclip_dense_decode(dictionary, values, atoms.length);
    atoms.values = values;
    bool within = true;
    for (size_t n = 0; n < atoms.count * atoms.length && within; n++) {
        within = fabsf(values[n]) <= LARGEST_VALUE;
    }
    const unclip_float_mode caller = unclip_flush_begin();
    *squared_norm = within ? unclip_squared_norm(unclip_kernels_chosen(), &atoms) : 0;
    unclip_flush_end(caller);
    free(values);
    return *squared_norm >= LEAST_SQUARED_NORM ? UNCLIP_OK : UNCLIP_ERR_RANGE;
}

unclip_status unclip_dense_check(const void *bytes, size_t size)
{
    if (size < VALUES_AT) {
        return UNCLIP_ERR_DAMAGED;
    }
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(bytes);
    if (check_facts(&facts) != UNCLIP_OK || size != file_size(&facts, stores_atoms(bytes))) {
        return UNCLIP_ERR_DAMAGED;
    }
    double squared_norm = 0;
    const unclip_status status = measure(bytes, &squared_norm);
    if (status != UNCLIP_OK || !(fabs(facts.squared_norm / squared_norm - 1) <= NORM_TOLERANCE)) {
        return status == UNCLIP_ERR_NOMEM ? status : UNCLIP_ERR_DAMAGED;
    }
    return UNCLIP_OK;
}

/* Without values, it makes the DCT. */
unclip_status unclip_dense_encode(unclip_dictionary **out, const unclip_dense_facts *facts,
                                  const float *values, size_t stride)
{
    *out = NULL;
    unclip_status status = check_facts(facts);
    if (status != UNCLIP_OK) {
        return status;
    }
    const size_t size = file_size(facts, values != NULL);
    void *bytes = calloc(size, 1);
    if (!bytes) {
        return UNCLIP_ERR_NOMEM;
    }
    unclip_put_word(bytes, UNCLIP_UCD_KIND_AT, values ? UNCLIP_UCD_ATOMS : UNCLIP_UCD_DCT);
    unclip_put_word(bytes, FRAME_AT, facts->frame);
    unclip_put_word(bytes, ATOMS_AT, facts->atoms);
    unclip_put_word(bytes, SPARSITY_AT, facts->sparsity);
    unclip_put_word(bytes, RATE_AT, facts->rate_hz);
    for (size_t atom = 0, at = VALUES_AT; values && atom < facts->atoms; atom++) {
        for (size_t n = 0; n < facts->frame; n++, at += sizeof(float)) {
            unclip_put_number(bytes, at, values[atom * stride + n]);
        }
    }
    double squared_norm = 0;
    status = measure(bytes, &squared_norm);
    if (status != UNCLIP_OK) {
        free(bytes);
        return status;
    }
    unclip_put_number(bytes, SQUARED_NORM_AT, (float)squared_norm);
    unclip_ucd_seal(bytes, size);
    *out = bytes;
    return UNCLIP_OK;
}

unclip_status unclip_dictionary_dct(unclip_dictionary **out, uint32_t frame, uint32_t atoms,
                                    uint32_t sparsity)
{
    const unclip_dense_facts facts = {.frame = frame, .atoms = atoms, .sparsity = sparsity};
    return out ? unclip_dense_encode(out, &facts, NULL, 0) : UNCLIP_ERR_ARGUMENT;
}

unclip_status unclip_dictionary_from_atoms(unclip_dictionary **out, const float *values, uint32_t frame,
                                           uint32_t atoms, uint32_t sparsity, uint32_t rate_hz)
{
    if (out) {
        *out = NULL;
    }
    const unclip_dense_facts facts = {
        .frame = frame, .atoms = atoms, .sparsity = sparsity, .rate_hz = rate_hz};
    return out && values ? unclip_dense_encode(out, &facts, values, frame) : UNCLIP_ERR_ARGUMENT;
}

unclip_status unclip_dictionary_atoms(const unclip_dictionary *dictionary, float *values)
{
    if (!dictionary || !values) {
        return UNCLIP_ERR_ARGUMENT;
    }
    if (!unclip_dictionary_is_dense(dictionary)) {
        return UNCLIP_ERR_NOT_DENSE;
    }
    unclip_dense_decode(dictionary, values, unclip_dictionary_dense_facts(dictionary).frame);
    return UNCLIP_OK;
}

double unclip_dictionary_fact(const unclip_dictionary *dictionary, unclip_dense_fact fact)
{
    if (!dictionary || !unclip_dictionary_is_dense(dictionary)) {
        return NAN;
    }
    const unclip_dense_facts facts = unclip_dictionary_dense_facts(dictionary);
    switch (fact) {
    case UNCLIP_DENSE_FRAME:
        return facts.frame;
    case UNCLIP_DENSE_ATOMS:
        return facts.atoms;
    case UNCLIP_DENSE_SPARSITY:
        return facts.sparsity;
    case UNCLIP_DENSE_RATE:
        return facts.rate_hz;
    case UNCLIP_DENSE_SQUARED_NORM:
        return facts.squared_norm;
    }
    return NAN;
}
