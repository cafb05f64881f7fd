/* The dense kinds of .ucd file. */
#ifndef UNCLIP_DENSE_FILE_H
#define UNCLIP_DENSE_FILE_H

#include "dictionary.h"

/* UNCLIP_OK if a dense file, whose header is sound, holds atoms within the limits. */
unclip_status unclip_dense_check(const void *bytes, size_t size);

/* Writes atom k at values + k * stride. Does not allocate. */
void unclip_dense_decode(const unclip_dictionary *dictionary, float *values, size_t stride);

/* unclip_dictionary_from_atoms() with atom k at values + k * stride. The squared norm is not read. */
unclip_status unclip_dense_encode(unclip_dictionary **out, const unclip_dense_facts *facts,
                                  const float *values, size_t stride);

#endif
