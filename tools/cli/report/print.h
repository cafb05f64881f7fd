/* What history_read() gives, as text and as CSV on standard output. */
#ifndef UNCLIP_CLI_REPORT_PRINT_H
#define UNCLIP_CLI_REPORT_PRINT_H

#include <jansson.h>

void print_report_text(const json_t *report);
/* The events and the unknown spans, or the meters if the report has them. */
void print_report_csv(const json_t *report);

#endif
