#include "paint.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void set_colour(cairo_t *cr, colour rgb)
{
    cairo_set_source_rgb(cr, (rgb >> 16 & 255) / 255.0, (rgb >> 8 & 255) / 255.0, (rgb & 255) / 255.0);
}

void fill_box(cairo_t *cr, box area, colour rgb)
{
    set_colour(cr, rgb);
    cairo_rectangle(cr, area.x, area.y, area.width, area.height);
    cairo_fill(cr);
}

void write_text(cairo_t *cr, box area, double align, colour rgb, const char *format, ...)
{
    char text[160];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);

    cairo_text_extents_t line;
    cairo_font_extents_t font;
    cairo_text_extents(cr, text, &line);
    cairo_font_extents(cr, &font);
    set_colour(cr, rgb);
    cairo_move_to(cr, area.x + align * (area.width - line.x_advance),
                  area.y + (area.height + font.ascent - font.descent) / 2);
    cairo_show_text(cr, text);
    cairo_new_path(cr);
}

void draw_bar(cairo_t *cr, box area, double share, colour fill, colour ink, const char *name,
              const char *reading)
{
    fill_box(cr, area, COLOUR_WELL);
    fill_box(cr, (box){area.x, area.y, area.width * fmin(fmax(share, 0), 1), area.height}, fill);
    const box inside = {area.x + GAP, area.y, area.width - 2 * GAP, area.height};
    write_text(cr, inside, 0, ink, "%s", name);
    write_text(cr, inside, 1, ink, "%s", reading);
}

box nth_across(box row, int index, int count)
{
    const double pitch = (row.width + GAP) / count;
    return (box){row.x + index * pitch, row.y, pitch - GAP, row.height};
}
