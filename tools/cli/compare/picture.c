#include "measure.h"
#include "support/plot.h"

#include <math.h>

enum {
    OVERVIEW_HEIGHT = 170,
    CLOSE_UP_HEIGHT = 290
};

static const unsigned colours[MOST_COMPARED] = {COLOUR_CLEAN, COLOUR_DAMAGED, COLOUR_RESTORED};

static void draw_overview(plot *picture, const comparison *result, size_t index, double peak)
{
    const double rate = result->rate_hz;
    const char *stage = result->count < MOST_COMPARED ? "Whole recording" : index == 1 ? "Before" : "After";
    plot_panel(picture, make_phrase("%s: SDR %.1f dB", stage, comparison_sdr(result, index)).text,
               OVERVIEW_HEIGHT, 0, (double)result->frames / rate, peak);
    /* The outlines take the channels' samples in turn. */
    const double outline_rate = rate * result->channels;
    plot_envelope(picture, &result->recordings[0].outline, outline_rate, 1, COLOUR_CLEAN);
    plot_envelope(picture, &result->recordings[index].outline, outline_rate, comparison_gain(result, index),
                  colours[index]);
}

static void draw_close_up(plot *picture, const comparison *result)
{
    const size_t frames = result->close_up_frames;
    double peak = 0;
    for (size_t index = 0; index < result->count; index++) {
        for (size_t i = 0; i < frames; i++) {
            peak = fmax(peak, fabs(comparison_gain(result, index) * result->recordings[index].close_up[i]));
        }
    }
    const double start = (double)result->close_up_start / result->rate_hz;
    const phrase channel =
        result->channels > 1 ? make_phrase(", channel %u", result->close_up_channel + 1) : (phrase){""};
    plot_panel(picture, make_phrase("Close-up of the worst damage%s", channel.text).text, CLOSE_UP_HEIGHT,
               start, start + (double)(frames - 1) / result->rate_hz, peak);
    /* Each is thinner than the one under it, so that all show where they agree. */
    static const double widths[MOST_COMPARED] = {6, 3, 1.6};
    for (size_t index = 0; index < result->count && index < MOST_COMPARED; index++) {
        plot_trace(picture, result->recordings[index].close_up, frames, comparison_gain(result, index),
                   colours[index], widths[index]);
    }
}

bool draw_comparison(const comparison *result, const char *path, failure *why)
{
    const bool has_repair = result->count == MOST_COMPARED;
    const double before = comparison_sdr(result, 1);
    const double after = comparison_sdr(result, result->count - 1);
    const phrase title =
        has_repair ? make_phrase("Signal-to-distortion ratio: %.1f dB before, %.1f dB after", before, after)
                   : make_phrase("Signal-to-distortion ratio: %.1f dB", before);
    char subtitle[1024] = "";
    double peak = 0;
    for (size_t i = 0; i < result->count; i++) {
        text_append(subtitle, sizeof subtitle, "%s, ", base_name(result->recordings[i].name));
        peak = fmax(peak, fabs(comparison_gain(result, i)) * envelope_peak(&result->recordings[i].outline));
    }
    text_append(subtitle, sizeof subtitle, "%u Hz%s", result->rate_hz,
                result->matches_level ? ", levels matched" : "");

    plot picture;
    plot_begin(&picture, title.text, subtitle, result->count,
               (double)(result->count - 1) * OVERVIEW_HEIGHT + CLOSE_UP_HEIGHT);
    plot_legend(&picture, COLOUR_CLEAN, "Clean");
    plot_legend(&picture, COLOUR_DAMAGED, has_repair ? "Damaged" : "Compared");
    if (has_repair) {
        plot_legend(&picture, COLOUR_RESTORED, "Restored");
    }
    for (size_t i = 1; i < result->count && i < MOST_COMPARED; i++) {
        draw_overview(&picture, result, i, peak);
    }
    draw_close_up(&picture, result);
    return plot_finish(&picture, path, why);
}
