/* Reports as CSV. */
#ifndef UNCLIP_CLI_CSV_H
#define UNCLIP_CLI_CSV_H

#include <glib.h>
#include <stdio.h>
#include <string.h>

/* One quoted cell of UTF-8. An apostrophe keeps a spreadsheet from running the text as a formula. */
static inline void csv_print_text(FILE *to, const char *text)
{
    g_autofree char *shown = g_filename_display_name(text);
    fputs(shown[0] && strchr("=+-@\t\r\n ", shown[0]) ? "\"'" : "\"", to);
    for (const char *at = shown; *at; at++) {
        fputs(*at == '"' ? "\"\"" : (char[]){*at, 0}, to);
    }
    fputc('"', to);
}

#endif
