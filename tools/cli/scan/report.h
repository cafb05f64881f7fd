/* The forms that scan gives its results. */
#ifndef UNCLIP_CLI_SCAN_REPORT_H
#define UNCLIP_CLI_SCAN_REPORT_H

#include "analyse.h"
#include "support/json.h"

void print_table_head(void);
/* A row, and under it the first `most_passages` passages. */
void print_table_row(const scan_result *result, size_t most_passages);

json_t *scan_json(const scan_result *result, const char *path);
json_t *failure_json(const failure *why, const char *path);

void print_csv_head(void);
/* One of those objects as a row, with lists as their lengths. Releases it. */
void print_csv_row(json_t *report);

/* A label track for Audacity. */
bool write_labels(const scan_result *result, const char *path, failure *why);
/* Needs the outlines. */
bool draw_scan(const scan_result *result, const char *path, failure *why);

#endif
