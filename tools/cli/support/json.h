/* Reports as JSON, one object to a line. */
#ifndef UNCLIP_CLI_JSON_H
#define UNCLIP_CLI_JSON_H

#include <jansson.h>

/* A name in any bytes, as a string. */
json_t *json_name(const char *name);
/* Rounded to that many decimals; null for what is not finite. */
json_t *json_rounded(double value, int decimals);
/* Prints `line` on standard output, and releases it. */
void print_json_line(json_t *line);

#endif
