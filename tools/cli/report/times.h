/* The span of a report, from times as people type them. */
#ifndef UNCLIP_CLI_REPORT_TIMES_H
#define UNCLIP_CLI_REPORT_TIMES_H

#include "history/read.h"

/* Either text may be NULL. */
bool parse_span(const char *from, const char *to, history_query *query, failure *why);

#endif
