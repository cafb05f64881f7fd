/* What the rest of unclip needs to know about a dictionary. */
#ifndef UNCLIP_DICTIONARY_H
#define UNCLIP_DICTIONARY_H

#include "unclip.h"

#include <stdbool.h>

#define UNCLIP_MAX_DICTIONARY_BYTES (16U << 20)
/* The built-in dense dictionary, which `dictionary` takes in place of a path. */
#define UNCLIP_DCT_NAME "dct"

/* Sizes in frames, at one sample rate. */
typedef struct {
    uint32_t frame;      /* the span that one solve sees; a power of two */
    uint32_t hop;        /* a power of two, at least 16 */
    uint32_t lookahead;  /* what has been pushed and not yet played; at least one hop */
    uint32_t iterations; /* the trained count */
} unclip_geometry;

/* `rate_hz` must be within the public limits. */
unclip_geometry unclip_dictionary_geometry(const unclip_dictionary *dictionary, uint32_t rate_hz);

/* The sizes of one pass through time. The geometry's look-ahead adds the wait for a backward pass. */
typedef struct {
    uint32_t frame, hop, lookahead;
    uint32_t fade;           /* over which a new frame enters the output */
    uint32_t backward_block; /* what a backward pass solves at once, or 0 for no such pass */
} unclip_framing;

unclip_framing unclip_dictionary_framing(const unclip_dictionary *dictionary, uint32_t rate_hz);

/* "fourier", "dense" or "dct". */
const char *unclip_dictionary_kind_name(const unclip_dictionary *dictionary);
uint32_t unclip_dictionary_checksum(const unclip_dictionary *dictionary);

/* False for a dictionary that works in bursts, and so is meant for files only. */
int unclip_dictionary_is_live(const unclip_dictionary *dictionary);

typedef struct {
    uint32_t frame, atoms, sparsity;
    uint32_t rate_hz;   /* 0 for any */
    float squared_norm; /* ||D||^2 */
} unclip_dense_facts;

/* Whether it is a matrix of atoms, stored or computed. */
bool unclip_dictionary_is_dense(const unclip_dictionary *dictionary);

/* The dictionary must be dense. */
unclip_dense_facts unclip_dictionary_dense_facts(const unclip_dictionary *dictionary);

/* A dictionary in memory is the checked bytes of its file, and has this many. */
size_t unclip_dictionary_size(const unclip_dictionary *dictionary);

/* The name of Fourier preset `index`, or NULL past the last. */
const char *unclip_preset_name(size_t index);

/* unclip_dictionary_load() for bytes in memory, which it copies. */
unclip_status unclip_dictionary_parse(unclip_dictionary **out, const void *bytes, size_t size);

#endif
