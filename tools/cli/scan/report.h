/* The forms that scan gives a survey. */
#ifndef UNCLIP_CLI_SCAN_REPORT_H
#define UNCLIP_CLI_SCAN_REPORT_H

#include "analyse.h"

void print_table_head(void);
/* A row, and under it the first `most_passages` passages. */
void print_table_row(const survey *result, size_t most_passages);
void print_survey_json(const survey *result, const char *path);
void print_failure_json(const failure *why, const char *path);

/* A label track for Audacity. */
bool write_labels(const survey *result, const char *path, failure *why);
/* Needs the survey's outlines. */
bool draw_survey(const survey *result, const char *path, failure *why);

#endif
