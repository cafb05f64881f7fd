/* The forms that scan gives its results. */
#ifndef UNCLIP_CLI_SCAN_REPORT_H
#define UNCLIP_CLI_SCAN_REPORT_H

#include "analyse.h"

void print_table_head(void);
/* A row, and under it the first `most_passages` passages. */
void print_table_row(const scan_result *result, size_t most_passages);
void print_scan_json(const scan_result *result, const char *path);
void print_failure_json(const failure *why, const char *path);

/* A label track for Audacity. */
bool write_labels(const scan_result *result, const char *path, failure *why);
/* Needs the outlines. */
bool draw_scan(const scan_result *result, const char *path, failure *why);

#endif
