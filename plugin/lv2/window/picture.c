/* The finding in words, the three plots on one axis of level, and the meters. */
#include "panel.h"

#include "base/decibels.h"
#include "detect/detector.h"

#include <stdio.h>

#define HEADING_HEIGHT 40.0
#define CAPTION_HEIGHT 18.0
#define METER_HEIGHT 22.0
#define AXIS_WIDTH 36.0
#define CLOSE_UP_WIDTH 230.0
#define HISTOGRAM_WIDTH 100.0
#define METER_FLOOR_DB (-60.0)
#define SILENCE 1e-5

/* Rounded, so that nothing reads -0.0. */
static double tenths(double value)
{
    return round(10 * value) / 10 + 0.0;
}

/* True if that is clipping in the audio that the waveform shows. */
static bool describe_finding(const panel *self, char *text, size_t size)
{
    const float *values = self->values;
    const unclip_kind kind = (unclip_kind)fminf(fmaxf(values[PORT_KIND], 0), UNCLIP_KIND_OVERLOAD);
    if (!self->is_live || self->scope.input_peak < SILENCE) {
        snprintf(text, size, "No audio");
    } else if (values[PORT_AUTO] <= 0) {
        snprintf(text, size, "Clip level set to %.1f dBFS%s", (double)values[PORT_THRESHOLD],
                 self->scope.threshold_missed ? ", where the audio shows no clipping: try Auto" : "");
    } else if (kind == UNCLIP_KIND_NONE) {
        snprintf(text, size, "No clipping found");
    } else if (kind == UNCLIP_KIND_OVERLOAD) {
        snprintf(text, size, "Overload that cannot be repaired");
    } else if (self->scope.clipping_columns == 0) {
        snprintf(text, size, "No clipping in the last %d s", OUTLINE_SECONDS);
    } else {
        char filter[48] = "";
        if (values[PORT_CORNER] > 0) {
            snprintf(filter, sizeof(filter), ", behind a low cut at %.0f Hz", (double)values[PORT_CORNER]);
        }
        snprintf(text, size, "Found %s clipping at %.1f dBFS%s", unclip_kind_name(kind),
                 tenths(values[PORT_LEVEL]), filter);
        return true;
    }
    return false;
}

static void draw_heading(const panel *self, cairo_t *cr)
{
    const box line = {MARGIN, 0, self->width - 2 * MARGIN, HEADING_HEIGHT};
    const char *hearing = self->values[PORT_ENABLED] <= 0  ? "Bypassed"
                          : self->values[PORT_LISTEN] > 0  ? "Playing only the repair"
                          : self->values[PORT_COMPARE] > 0 ? "Playing the clipped input"
                                                           : NULL;
    write_text(cr, line, 1, hearing ? COLOUR_REPAIR : COLOUR_DIM, "%s",
               hearing ? hearing : self->variant->name);
    char finding[128];
    const bool clips = describe_finding(self, finding, sizeof(finding));
    cairo_save(cr);
    cairo_set_font_size(cr, 16);
    write_text(cr, line, 0, clips ? COLOUR_REPAIR : COLOUR_TEXT, "%s", finding);
    cairo_restore(cr);
}

static double y_of(const scope *audio, box plot, double sample)
{
    return plot.y + plot.height / 2 * (1 - 0.94 * sample / (audio->range > 0 ? audio->range : 1));
}

static void draw_outline(const scope *audio, cairo_t *cr, box plot, bool repaired)
{
    /* Along the top from the oldest column, and back along the bottom. */
    for (uint32_t step = 0; step < 2 * COLUMNS; step++) {
        const uint32_t age = step < COLUMNS ? step : 2 * COLUMNS - 1 - step;
        const column *at = &audio->columns[(audio->newest + 1 + age) % COLUMNS];
        const sample_pair edge = step < COLUMNS ? at->highest : at->lowest;
        /* Where nothing was repaired, the repair's colour must not show at the input's edge. */
        const double sample = !repaired ? edge.input : edge.repaired != edge.input ? edge.repaired : 0;
        cairo_line_to(cr, plot.x + plot.width * age / (COLUMNS - 2), y_of(audio, plot, sample));
    }
    cairo_fill(cr);
}

static void draw_close_up(const scope *audio, cairo_t *cr, box plot, bool repaired)
{
    for (uint32_t i = 0; i < audio->close_up_frames; i++) {
        const sample_pair sample = audio->close_up[i];
        cairo_line_to(cr, plot.x + plot.width * i / (audio->close_up_frames - 1),
                      y_of(audio, plot, repaired ? sample.repaired : sample.input));
    }
    cairo_set_line_width(cr, repaired ? 1.5 : 2);
    cairo_stroke(cr);
}

static double bin_edge(size_t bin)
{
    return pow(10, ((double)bin / BINS_PER_DB + LOWEST_BIN_DB) / 20);
}

/* The square root of the density, so that both a plateau's spike and the rest can be seen. */
static void draw_histogram(const scope *audio, cairo_t *cr, box plot, bool repaired)
{
    const double lowest = audio->range / 200; /* under which a bin has too few samples to tell its density */
    double lengths[2][BINS];
    double longest = 1;
    for (size_t side = 0; side < 2; side++) {
        for (size_t bin = 0; bin < BINS; bin++) {
            const double edge = bin_edge(bin);
            lengths[side][bin] = repaired || edge < lowest ? 0 : sqrt(audio->histogram[side][bin] / edge);
            longest = fmax(longest, lengths[side][bin]);
        }
    }
    for (size_t side = 0; side < 2; side++) {
        for (size_t bin = 0; bin < BINS; bin++) {
            const double from = y_of(audio, plot, side ? -bin_edge(bin) : bin_edge(bin + 1));
            const double to = y_of(audio, plot, side ? -bin_edge(bin + 1) : bin_edge(bin));
            cairo_rectangle(cr, plot.x, from - 0.75, 0.95 * plot.width * lengths[side][bin] / longest,
                            to - from + 1.5);
        }
    }
    cairo_fill(cr);
}

static void rule(const scope *audio, cairo_t *cr, box plot, double sample)
{
    cairo_move_to(cr, plot.x, y_of(audio, plot, sample));
    cairo_rel_line_to(cr, plot.width, 0);
}

static void draw_clip_levels(const panel *self, cairo_t *cr, box plot)
{
    const scope *audio = &self->scope;
    const float *values = self->values;
    for (uint32_t c = 0; c < self->variant->channels; c++) {
        double levels[] = {audio->upper[c], -audio->lower[c]};
        if (values[PORT_AUTO] <= 0) {
            const bool follows =
                values[PORT_THRESHOLD_NEGATIVE] <= unclip_param_row(UNCLIP_THRESHOLD)->minimum;
            levels[0] = pow(10, values[PORT_THRESHOLD] / 20.0);
            levels[1] = follows ? -levels[0] : -pow(10, values[PORT_THRESHOLD_NEGATIVE] / 20.0);
        }
        for (size_t side = 0; side < 2; side++) {
            if (levels[side] != 0) {
                rule(audio, cr, plot, levels[side]);
            }
        }
    }
    set_colour(cr, COLOUR_LEVEL);
    cairo_set_line_width(cr, 1);
    cairo_set_dash(cr, (const double[]){3, 5}, 2, 0);
    cairo_stroke(cr);
}

/* Every 6 dB, from the top down to where the labels would meet. */
static void draw_grid(const scope *audio, cairo_t *cr, box plot, bool labelled)
{
    for (int db = 24; db >= LOWEST_BIN_DB; db -= 6) {
        const double level = pow(10, db / 20.0);
        const double y = y_of(audio, plot, level);
        if (y < plot.y || y_of(audio, plot, 0) - y < 12) {
            continue;
        }
        for (int sign = -1; sign <= 1; sign += 2) {
            const box line = {plot.x, y_of(audio, plot, sign * level) - 0.5, plot.width, 1};
            fill_box(cr, line, COLOUR_GRID);
            if (labelled) {
                write_text(cr, (box){plot.x - GAP / 2, line.y, 0, 1}, 1, COLOUR_DIM, "%d", db);
            }
        }
    }
}

static void draw_plot(const panel *self, cairo_t *cr, box plot, const char *caption,
                      void (*draw)(const scope *, cairo_t *, box, bool repaired))
{
    write_text(cr, (box){plot.x, plot.y - CAPTION_HEIGHT, 0, CAPTION_HEIGHT}, 0, COLOUR_DIM, "%s", caption);
    fill_box(cr, plot, COLOUR_WELL);
    draw_grid(&self->scope, cr, plot, draw == draw_outline);
    cairo_save(cr);
    cairo_rectangle(cr, plot.x, plot.y, plot.width, plot.height);
    cairo_clip(cr);
    set_colour(cr, COLOUR_REPAIR);
    draw(&self->scope, cr, plot, true);
    set_colour(cr, COLOUR_INPUT);
    draw(&self->scope, cr, plot, false);
    draw_clip_levels(self, cr, plot);
    cairo_restore(cr);
}

static void draw_plots(const panel *self, cairo_t *cr, double bottom)
{
    const double top = HEADING_HEIGHT + CAPTION_HEIGHT;
    const box histogram = {self->width - MARGIN - HISTOGRAM_WIDTH, top, HISTOGRAM_WIDTH, bottom - top};
    const box close_up = {histogram.x - GAP - CLOSE_UP_WIDTH, top, CLOSE_UP_WIDTH, bottom - top};
    const box outline = {MARGIN + AXIS_WIDTH, top, close_up.x - GAP - MARGIN - AXIS_WIDTH, bottom - top};
    draw_plot(self, cr, outline, "Waveform, 4 s", draw_outline);
    draw_plot(self, cr, close_up, "Close-up, 12 ms", draw_close_up);
    draw_plot(self, cr, histogram, "Histogram", draw_histogram);

    box caption = {outline.x - GAP, HEADING_HEIGHT, 0, CAPTION_HEIGHT};
    write_text(cr, caption, 1, COLOUR_DIM, "dBFS");
    const struct {
        const char *text;
        colour rgb;
    } legend[] = {{"clip level", COLOUR_LEVEL}, {"repair", COLOUR_REPAIR}, {"input", COLOUR_INPUT}};
    caption.x = outline.x + outline.width - 64;
    for (size_t i = 0; i < sizeof(legend) / sizeof(legend[0]); i++) {
        fill_box(cr, (box){caption.x - 12, caption.y + 5, 8, 8}, legend[i].rgb);
        write_text(cr, caption, 0, COLOUR_DIM, "%s", legend[i].text);
        caption.x -= 66;
    }
}

static void draw_meters(const panel *self, cairo_t *cr, box row)
{
    const struct {
        const char *name, *unit;
        double value, least, most;
    } meters[] = {{"Input", "dBFS", decibels(self->scope.input_peak), METER_FLOOR_DB, 6},
                  {"Output", "dBFS", decibels(self->scope.output_peak), METER_FLOOR_DB, 6},
                  {"Clipped", "%", self->values[PORT_CLIPPED], 0, 25},
                  {"Limiter", "dB", self->values[PORT_REDUCTION], 0, 12}};
    const int count = sizeof(meters) / sizeof(meters[0]);
    for (int i = 0; i < count; i++) {
        char reading[32] = "-";
        double share = 0;
        if (self->is_live && meters[i].value >= meters[i].least) {
            snprintf(reading, sizeof(reading), "%.1f %s", tenths(meters[i].value), meters[i].unit);
            share = (meters[i].value - meters[i].least) / (meters[i].most - meters[i].least);
        }
        /* A thin line under the text, so that a meter does not look like a control. */
        const box area = nth_across(row, i, count);
        const box text = {area.x, area.y, area.width, area.height - 4};
        write_text(cr, text, 0, COLOUR_DIM, "%s", meters[i].name);
        write_text(cr, (box){text.x + 56, text.y, 0, text.height}, 0, COLOUR_TEXT, "%s", reading);
        draw_bar(cr, (box){area.x, area.y + text.height, area.width, 4}, share,
                 meters[i].least < 0 ? COLOUR_INPUT : COLOUR_REPAIR, COLOUR_TEXT, "", "");
    }
}

void draw_panel(const panel *self, cairo_t *cr)
{
    set_colour(cr, COLOUR_WINDOW);
    cairo_paint(cr);
    cairo_select_font_face(cr, "sans-serif", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(cr, 12);
    const box meters = {MARGIN, draw_controls(self, cr) - MARGIN - METER_HEIGHT, self->width - 2 * MARGIN,
                        METER_HEIGHT};
    draw_meters(self, cr, meters);
    draw_plots(self, cr, meters.y - GAP);
    draw_heading(self, cr);
}
