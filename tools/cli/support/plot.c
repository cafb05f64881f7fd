#include "plot.h"

#include "common/safe_file.h"
#include "text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In pixels. */
enum {
    WIDTH = 1280,
    LEFT = 84,
    RIGHT = WIDTH - 36,
    HEAD = 96,
    ABOVE_PANEL = 34,
    BELOW_PANEL = 46,
    TICK = 5,
    TITLE_SIZE = 21,
    TEXT_SIZE = 15,
    TICK_SIZE = 13,
    THUMBNAILS_IN_ROW = 6,
    THUMBNAIL_HEIGHT = 84,
    THUMBNAIL_GAP = 16
};

#define COLOUR_PAPER 0xFFFFFFU
#define COLOUR_GRID 0xE6E6E6U
#define COLOUR_AXIS 0x606060U
#define MARGIN_OVER_PEAK 1.08

typedef enum {
    ALIGN_LEFT,
    ALIGN_CENTRE,
    ALIGN_RIGHT
} alignment;

static void set_colour(cairo_t *pen, unsigned colour)
{
    cairo_set_source_rgb(pen, (colour >> 16) / 255.0, (colour >> 8 & 0xFF) / 255.0, (colour & 0xFF) / 255.0);
}

/* Shrinks a text that would not fit the picture. Returns its width. */
static double write_text(cairo_t *pen, const char *given, double x, double y, double size, alignment align)
{
    char *text = new_utf8(given, strlen(given));
    if (!text) {
        return 0;
    }
    text_make_printable(text);
    cairo_text_extents_t extents;
    cairo_set_font_size(pen, size);
    cairo_text_extents(pen, text, &extents);
    if (extents.x_advance > RIGHT - LEFT) {
        cairo_set_font_size(pen, floor(size * (RIGHT - LEFT) / extents.x_advance));
        cairo_text_extents(pen, text, &extents);
    }
    set_colour(pen, COLOUR_INK);
    cairo_move_to(pen, x - extents.x_advance * align / 2, y);
    cairo_show_text(pen, text);
    cairo_new_path(pen);
    free(text);
    return extents.x_advance;
}

static void set_bold(cairo_t *pen, bool is_bold)
{
    cairo_select_font_face(pen, "sans-serif", CAIRO_FONT_SLANT_NORMAL,
                           is_bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
}

static void fill_box(cairo_t *pen, double x, double y, double width, double height, unsigned colour)
{
    set_colour(pen, colour);
    cairo_rectangle(pen, x, y, width, height);
    cairo_fill(pen);
}

void plot_begin(plot *picture, const char *title, const char *subtitle, size_t panels, double panel_heights)
{
    const double height = HEAD + panel_heights + (double)panels * (ABOVE_PANEL + BELOW_PANEL) + 8;
    cairo_surface_t *surface = cairo_image_surface_create(CAIRO_FORMAT_RGB24, WIDTH, (int)height);
    cairo_t *pen = cairo_create(surface);
    cairo_surface_destroy(surface);
    *picture = (plot){.pen = pen, .next_top = HEAD, .legend_end = LEFT};

    /* Coloured fringes suit only the screen that they were drawn for. */
    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(pen, options);
    cairo_font_options_destroy(options);
    cairo_set_line_join(pen, CAIRO_LINE_JOIN_ROUND);

    fill_box(pen, 0, 0, WIDTH, height, COLOUR_PAPER);
    set_bold(pen, true);
    write_text(pen, title, LEFT, 34, TITLE_SIZE, ALIGN_LEFT);
    set_bold(pen, false);
    write_text(pen, subtitle, LEFT, 60, TEXT_SIZE, ALIGN_LEFT);
}

void plot_legend(plot *picture, unsigned colour, const char *label)
{
    const double swatch = 22;
    fill_box(picture->pen, picture->legend_end, 75, swatch, 12, colour);
    picture->legend_end += swatch + 8;
    picture->legend_end +=
        write_text(picture->pen, label, picture->legend_end, 86, TEXT_SIZE, ALIGN_LEFT) + 28;
}

static double x_of(const plot *picture, double time)
{
    return LEFT + (RIGHT - LEFT) * (time - picture->start) / (picture->end - picture->start);
}

static double y_of(const plot *picture, double amplitude)
{
    return picture->top + picture->height / 2 * (1 - amplitude / picture->reach);
}

/* The least of 1, 2 or 5 times a power of ten that is at least `least`. */
static double round_step(double least)
{
    const double power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

static int decimals_for(double step)
{
    return step >= 1 ? 0 : (int)ceil(-log10(step) - 1e-9);
}

static void draw_time_axis(const plot *picture)
{
    static const struct {
        const char *label;
        double seconds;
    } units[] = {{"Time (s)", 1}, {"Time (min)", 60}, {"Time (h)", 3600}};
    const double span = picture->end - picture->start;
    const size_t unit = span > 5 * units[2].seconds ? 2 : span > 5 * units[1].seconds ? 1 : 0;
    const double seconds = units[unit].seconds;
    const double step = round_step(span / seconds / 13);
    const double bottom = picture->top + picture->height;
    for (long long i = llround(ceil(picture->start / seconds / step));
         (double)i * step * seconds <= picture->end; i++) {
        const double x = round(x_of(picture, (double)i * step * seconds));
        fill_box(picture->pen, x, picture->top, 1, picture->height, COLOUR_GRID);
        fill_box(picture->pen, x, bottom, 1, TICK, COLOUR_AXIS);
        write_text(picture->pen, make_phrase("%.*f", decimals_for(step), (double)i * step).text, x,
                   bottom + 20, TICK_SIZE, ALIGN_CENTRE);
    }
    write_text(picture->pen, units[unit].label, (LEFT + RIGHT) / 2.0, bottom + 39, TICK_SIZE, ALIGN_CENTRE);
}

static void mark_upright_axis(const plot *picture, double y, int mark, double step)
{
    fill_box(picture->pen, LEFT - TICK, y, TICK, 1, COLOUR_AXIS);
    write_text(picture->pen, make_phrase("%.*f", decimals_for(step), mark * step).text, LEFT - 9, y + 5,
               TICK_SIZE, ALIGN_RIGHT);
}

static void name_upright_axis(const plot *picture, const char *name)
{
    cairo_save(picture->pen);
    cairo_translate(picture->pen, 22, picture->top + picture->height / 2);
    cairo_rotate(picture->pen, -M_PI / 2);
    write_text(picture->pen, name, 0, 0, TICK_SIZE, ALIGN_CENTRE);
    cairo_restore(picture->pen);
}

static void draw_amplitude_axis(const plot *picture)
{
    cairo_t *pen = picture->pen;
    const double step = round_step(picture->reach / (picture->height > 200 ? 5 : 2.6));
    const int count = (int)(picture->reach / step);
    for (int i = -count; i <= count; i++) {
        const double y = round(y_of(picture, i * step));
        fill_box(pen, LEFT, y, RIGHT - LEFT, 1, COLOUR_GRID);
        mark_upright_axis(picture, y, i, step);
    }
    name_upright_axis(picture, "Amplitude (1 = 0 dBFS)");
}

static void begin_panel(plot *picture, const char *title, double height)
{
    picture->top = picture->next_top + ABOVE_PANEL;
    picture->height = height;
    picture->next_top = picture->top + height + BELOW_PANEL;
    cairo_reset_clip(picture->pen);
    set_bold(picture->pen, true);
    write_text(picture->pen, title, LEFT, picture->top - 9, TEXT_SIZE, ALIGN_LEFT);
    set_bold(picture->pen, false);
}

static void draw_border(const plot *picture)
{
    set_colour(picture->pen, COLOUR_AXIS);
    cairo_set_line_width(picture->pen, 1);
    cairo_rectangle(picture->pen, LEFT - 0.5, picture->top - 0.5, RIGHT - LEFT + 1, picture->height + 1);
    cairo_stroke(picture->pen);
}

void plot_panel(plot *picture, const char *title, double height, double start, double end, double peak)
{
    cairo_t *pen = picture->pen;
    begin_panel(picture, title, height);
    picture->start = start;
    picture->end = end > start ? end : start + 1;
    picture->reach = MARGIN_OVER_PEAK * (peak > 0 ? fmax(peak, 1e-4) : 1);
    draw_time_axis(picture);
    draw_amplitude_axis(picture);
    draw_border(picture);
    cairo_rectangle(pen, LEFT, picture->top, RIGHT - LEFT, height);
    cairo_clip(pen);
}

void plot_envelope(plot *picture, const envelope *outline, double rate_hz, double gain, unsigned colour)
{
    const size_t columns = envelope_columns(outline);
    const double per_second = ldexp(rate_hz, -(int)outline->shift);
    const double per_pixel = (picture->end - picture->start) / (RIGHT - LEFT) * per_second;
    /* Whole pixels keep a lone peak as dark as the rest. */
    for (int pixel = 0; pixel < RIGHT - LEFT && columns > 0; pixel++) {
        size_t column = (size_t)(picture->start * per_second + pixel * per_pixel);
        const size_t next = (size_t)(picture->start * per_second + (pixel + 1) * per_pixel + 1e-6);
        double low = 0;
        double high = 0;
        for (const size_t first = column; column < columns && (column == first || column < next); column++) {
            low = fmin(low, outline->low[column]);
            high = fmax(high, outline->high[column]);
        }
        const double top = y_of(picture, gain * (gain < 0 ? low : high));
        const double bottom = y_of(picture, gain * (gain < 0 ? high : low));
        fill_box(picture->pen, LEFT + pixel, top, 1, fmax(bottom - top, 1), colour);
    }
}

void plot_trace(plot *picture, const double *samples, size_t count, double gain, unsigned colour,
                double width)
{
    for (size_t i = 0; i < count && count > 1; i++) {
        const double x = LEFT + (RIGHT - LEFT) * (double)i / (double)(count - 1);
        cairo_line_to(picture->pen, x, y_of(picture, gain * samples[i]));
    }
    set_colour(picture->pen, colour);
    cairo_set_line_width(picture->pen, width);
    cairo_stroke(picture->pen);
}

void plot_span(plot *picture, double start, double end, unsigned colour)
{
    const double left = floor(x_of(picture, start));
    fill_box(picture->pen, left, picture->top, fmax(ceil(x_of(picture, end)) - left, 2), picture->height,
             colour);
}

void plot_level(plot *picture, double amplitude, unsigned colour)
{
    const int dash = 8;
    for (int x = LEFT; x < RIGHT; x += dash + dash / 2) {
        fill_box(picture->pen, x, round(y_of(picture, amplitude)) - 1, dash, 2, colour);
    }
}

double plot_thumbnails_height(size_t count)
{
    return THUMBNAIL_HEIGHT * ceil((double)count / THUMBNAILS_IN_ROW);
}

void plot_thumbnails(plot *picture, const char *title, const thumbnail *items, size_t count)
{
    cairo_t *pen = picture->pen;
    const double width = (double)(RIGHT - LEFT + THUMBNAIL_GAP) / THUMBNAILS_IN_ROW - THUMBNAIL_GAP;
    const double reach = (THUMBNAIL_HEIGHT - TICK_SIZE - THUMBNAIL_GAP) / 2.0;
    begin_panel(picture, title, plot_thumbnails_height(count));
    for (size_t i = 0; i < count; i++) {
        const thumbnail *item = &items[i];
        const size_t row = i / THUMBNAILS_IN_ROW;
        const double left = LEFT + (double)(i % THUMBNAILS_IN_ROW) * (width + THUMBNAIL_GAP);
        const double top = picture->top + (double)row * THUMBNAIL_HEIGHT + TICK_SIZE + TICK;
        const double middle = top + TICK + reach;
        write_text(pen, item->label.text, left, top, TICK_SIZE, ALIGN_LEFT);
        fill_box(pen, left, round(middle), width, 1, COLOUR_GRID);
        double peak = 0;
        for (size_t n = 0; n < item->count; n++) {
            peak = fmax(peak, fabsf(item->samples[n]));
        }
        for (size_t n = 0; n < item->count && peak > 0; n++) {
            cairo_line_to(pen, left + width * ((double)n + 0.5) / (double)item->count,
                          middle - reach * item->samples[n] / peak);
        }
        set_colour(pen, COLOUR_RESTORED);
        cairo_set_line_width(pen, 1);
        cairo_stroke(pen);
    }
}

void plot_spectra(plot *picture, const char *title, double height, const spectra *map)
{
    begin_panel(picture, title, height);
    const size_t width = RIGHT - LEFT;
    const size_t lines = (size_t)height;
    const double bottom = picture->top + height;
    for (size_t x = 0; x < width; x++) {
        const float *column = map->shades + x * map->columns / width * map->rows;
        for (size_t y = 0; y < lines; y++) {
            /* A pixel shows the darkest row under it, so that no thin line is lost. */
            size_t row = y * map->rows / lines;
            float shade = column[row];
            for (; row < (y + 1) * map->rows / lines; row++) {
                shade = fmaxf(shade, column[row]);
            }
            if (shade > 0) {
                fill_box(picture->pen, LEFT + (double)x, bottom - 1 - (double)y, 1, 1,
                         0x010101U * (unsigned)lroundf(255 * (1 - shade)));
            }
        }
    }
    const double step = round_step(map->top_frequency / 10);
    for (int mark = 0; mark * step <= map->top_frequency; mark++) {
        mark_upright_axis(picture, round(bottom - height * mark * step / map->top_frequency), mark, step);
    }
    name_upright_axis(picture, map->axis);
    draw_border(picture);
}

typedef struct {
    safe_file file;
    failure *why;
} png_output;

static cairo_status_t write_png(void *context, const unsigned char *bytes, unsigned size)
{
    png_output *output = context;
    return safe_file_write(&output->file, bytes, size, output->why) ? CAIRO_STATUS_SUCCESS
                                                                    : CAIRO_STATUS_WRITE_ERROR;
}

bool plot_finish(plot *picture, const char *path, failure *why)
{
    png_output output = {.why = why};
    cairo_status_t status = cairo_status(picture->pen);
    const bool is_open = safe_file_open(&output.file, path, why);
    if (is_open && status == CAIRO_STATUS_SUCCESS) {
        status = cairo_surface_write_to_png_stream(cairo_get_target(picture->pen), write_png, &output);
    }
    if (status != CAIRO_STATUS_SUCCESS && status != CAIRO_STATUS_WRITE_ERROR) {
        failure_about(why, path, "cannot draw: %s", cairo_status_to_string(status));
    }
    const bool is_done = is_open && status == CAIRO_STATUS_SUCCESS && safe_file_commit(&output.file, why);
    safe_file_close(&output.file);
    cairo_destroy(picture->pen);
    return is_done;
}
