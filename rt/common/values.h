/* Numbers with units, and names of presets, as options and configuration keys give them. */
#ifndef UNCLIP_VALUES_H
#define UNCLIP_VALUES_H

#include "common/failure.h"
#include "unclip.h"

#include <stdint.h>

/* Reads a number in [least, most]. `unit`, which may be empty, is that of the result and of a bare number.
 * The text may have another that converts to it, such as "2 min" for "s". `name` is for the message. */
bool parse_number(const char *name, const char *text, const char *unit, double least, double most,
                  double *value, failure *why);
/* The same for a whole number without a unit. */
bool parse_count(const char *name, const char *text, uint32_t least, uint32_t most, uint32_t *value,
                 failure *why);

/* Finds which of "one|two|three" the text is, in any letter case. */
bool choice_find(const char *words, const char *text, uint32_t *index);
/* Word `index` of such a list, with its length; NULL past the last. */
const char *choice_word(const char *words, uint32_t index, size_t *length);

#define PRESET_NAMES_SIZE 128

/* Lists them in `names`, and returns it. */
const char *preset_names(char names[PRESET_NAMES_SIZE]);
/* A built-in dictionary by its name in any letter case, or NULL. */
const unclip_dictionary *parse_preset(const char *text, failure *why);

#endif
