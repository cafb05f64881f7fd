/* Parameters as people type and read them. Numbers use a point in every locale. */
#ifndef UNCLIP_SETTINGS_TEXT_H
#define UNCLIP_SETTINGS_TEXT_H

#include "settings.h"

#include <stdio.h>

/* In any letter case, and with '_' for '-'. */
bool unclip_same_word(const char *a, const char *b);

/* Writes "NAME takes ALLOWED, not 'TEXT'", fit for a log. */
void unclip_refuse_text(const char *name, const char *allowed, const char *text, char *reason,
                        size_t reason_size);

/* Reads on, true, yes or 1, or their opposites. */
bool unclip_switch_parse(const char *word, bool *on);

/* Reads the number at the start, which may be NaN or infinite. Returns the unit after it, or NULL for no
 * number. */
const char *unclip_number_read(const char *word, double *value);

/* Reads a number that is no parameter, by the rules of one: in range, whole if the scale says so, and
 * followed by nothing but its own unit. */
bool unclip_number_parse(const unclip_param_info *info, const char *text, double *value, char *reason,
                         size_t reason_size);

/* Finds a parameter by name, as unclip_same_word() compares. */
bool unclip_param_find(const char *name, unclip_param *out);

/* Sets a parameter from text such as "-6 dB", "on", "auto" for the threshold or "same" for the negative
 * one. A refusal changes nothing, and writes to `reason` what was wrong and what is allowed. */
bool unclip_settings_parse(unclip_settings *settings, unclip_param param, const char *text, char *reason,
                           size_t reason_size);

/* The value as text that unclip_settings_parse() reads back exactly. */
void unclip_settings_format(const unclip_settings *settings, unclip_param param, char *text, size_t size);

/* What a parameter takes, such as "0 to 60 dB" or "on or off". */
void unclip_settings_format_range(const unclip_settings *settings, unclip_param param, char *text,
                                  size_t size);

/* The parameters' part of a command's --help, with these settings as the defaults. */
void unclip_settings_print_help(const unclip_settings *settings, FILE *to);

#endif
