/* A PNG picture made of panels, one under the other, that show waveforms and spectra. */
#ifndef UNCLIP_CLI_PLOT_H
#define UNCLIP_CLI_PLOT_H

#include "envelope.h"
#include "text.h"

#include <cairo.h>

/* As 0xRRGGBB. They stay apart for colour-blind readers too. */
enum {
    COLOUR_INK = 0x202020,
    COLOUR_CLEAN = 0xB8B8B8,
    COLOUR_DAMAGED = 0xD55E00,
    COLOUR_DAMAGED_PALE = 0xF8DCC4,
    COLOUR_RESTORED = 0x0072B2
};

typedef struct {
    cairo_t *pen;
    double next_top;
    double legend_end; /* where the next entry of the legend starts */
    /* The present panel. */
    double top, height;
    double start, end; /* in seconds */
    double reach;      /* the amplitude at the upper edge */
} plot;

/* The picture has room for that many panels, of `panel_heights` pixels in all. */
void plot_begin(plot *picture, const char *title, const char *subtitle, size_t panels, double panel_heights);
void plot_legend(plot *picture, unsigned colour, const char *label);

/* Draws the next panel's title and axes. What follows is drawn in it. */
void plot_panel(plot *picture, const char *title, double height, double start, double end, double peak);
void plot_envelope(plot *picture, const envelope *outline, double rate_hz, double gain, unsigned colour);
/* The samples lie evenly from the panel's start to its end. */
void plot_trace(plot *picture, const double *samples, size_t count, double gain, unsigned colour,
                double width);
void plot_span(plot *picture, double start, double end, unsigned colour);
void plot_level(plot *picture, double amplitude, unsigned colour);

/* A panel of small waveforms in rows, each at its own scale and under its label. */
typedef struct {
    const float *samples;
    size_t count;
    phrase label;
} thumbnail;
double plot_thumbnails_height(size_t count);
void plot_thumbnails(plot *picture, const char *title, const thumbnail *items, size_t count);

/* A panel of spectra side by side. `shades` is [columns][rows], from 0 for paper to 1 for ink, and the rows
 * rise evenly to `top_frequency`, in the unit that `axis` names. */
typedef struct {
    const float *shades;
    size_t columns, rows;
    double top_frequency;
    const char *axis;
} spectra;
void plot_spectra(plot *picture, const char *title, double height, const spectra *map);

/* Writes the file, whole or not at all, and frees the picture. */
bool plot_finish(plot *picture, const char *path, failure *why);

#endif
