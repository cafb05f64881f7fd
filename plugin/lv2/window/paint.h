/* Colours, boxes and text, in units that are pixels at a scale of 1. */
#ifndef UNCLIP_WINDOW_PAINT_H
#define UNCLIP_WINDOW_PAINT_H

#include <cairo.h>
#include <stdint.h>

#define MARGIN 12.0
#define GAP 8.0

typedef enum {
    COLOUR_WINDOW = 0x1c1f24,
    COLOUR_WELL = 0x101216,
    COLOUR_GRID = 0x2a2f37,
    COLOUR_BUTTON = 0x333a45,
    COLOUR_BAR = 0x2f5f8c,
    COLOUR_TEXT = 0xe8eaed,
    COLOUR_DIM = 0x9aa3af,
    COLOUR_INPUT = 0x6f8299,
    COLOUR_REPAIR = 0xffa033,
    COLOUR_LEVEL = 0x5fd3e6
} colour;

typedef struct {
    double x, y, width, height;
} box;

void set_colour(cairo_t *cr, colour rgb);
void fill_box(cairo_t *cr, box area, colour rgb);

/* One line, centred in the box's height. `align` is 0 for its left end, up to 1 for its right. */
void write_text(cairo_t *cr, box area, double align, colour rgb, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* A bar that is filled to `share`, with a name at its left and a reading at its right. */
void draw_bar(cairo_t *cr, box area, double share, colour fill, colour ink, const char *name,
              const char *reading);

/* The `index`th of `count` equal boxes side by side. */
box nth_across(box row, int index, int count);

#endif
