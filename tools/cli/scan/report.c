#include "report.h"

#include "common/safe_file.h"
#include "support/csv.h"
#include "support/plot.h"

#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <string.h>

#define ROW "%9s  %-8s  %10s  %10s  %9s  %8s  %6s  %6s  %13s  %s\n"
#define PANEL_HEIGHT 180
/* Their shading must show above a waveform that is loud all along. */
#define ROOM_FOR_PASSAGES 1.2

static phrase level_cell(double level)
{
    return level > 0 ? make_phrase("%.2f", rounded_db(level, 2)) : make_phrase("-");
}

static phrase clock_time(double seconds)
{
    const long long ms = llround(1000 * seconds);
    if (ms < 3600000) {
        return make_phrase("%lld:%02lld.%03lld", ms / 60000, ms / 1000 % 60, ms % 1000);
    }
    return make_phrase("%lld:%02lld:%02lld.%03lld", ms / 3600000, ms / 60000 % 60, ms / 1000 % 60, ms % 1000);
}

static phrase passage_phrase(const scan_result *result, const passage *clipped)
{
    const unsigned long long count = clipped->clipped_samples;
    phrase text = make_phrase("%llu clipped sample%s", count, count == 1 ? "" : "s");
    const int channels = __builtin_popcountll(clipped->channels);
    if (result->channels > 1 && channels == 1) {
        text_append(text.text, sizeof text.text, " in channel %d", __builtin_ctzll(clipped->channels) + 1);
    } else if (channels > 1) {
        text_append(text.text, sizeof text.text, " in %d channels", channels);
    }
    return text;
}

static void print_stretches(const GArray *stretches, bool of_one_channel)
{
    for (size_t i = 0; i < stretches->len; i++) {
        const passage *one = passage_at(stretches, i);
        printf("%11s%s to %s  %s\n", "", clock_time(one->start).text, clock_time(one->end).text,
               of_one_channel ? make_phrase("channel %d is dead", __builtin_ctzll(one->channels) + 1).text
                              : "silence");
    }
}

void print_table_head(void)
{
    printf(ROW, "Clipped", "Kind", "Upper dBFS", "Lower dBFS", "Peak dBFS", "Passages", "LUFS", "dBTP",
           "At full scale", "File");
}

void print_table_row(const scan_result *result, size_t most_passages)
{
    const verdict *judged = &result->all.judged;
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s", result->name);
    text_make_printable(name);
    printf(ROW, percent_phrase(judged->clipped_percent).text, unclip_kind_name(judged->kind),
           level_cell(judged->upper).text, level_cell(judged->lower).text, level_cell(result->all.peak).text,
           make_phrase("%u", result->passages->len).text,
           (isfinite(result->lufs) ? make_phrase("%.1f", result->lufs) : make_phrase("-")).text,
           level_cell(result->true_peak).text, make_phrase("%" PRIu64, result->all.full_scale_samples).text,
           name);
    for (size_t i = 0; i < result->passages->len && i < most_passages; i++) {
        const passage *clipped = passage_at(result->passages, i);
        printf("%11s%s to %s  %s\n", "", clock_time(clipped->start).text, clock_time(clipped->end).text,
               passage_phrase(result, clipped).text);
    }
    if (result->passages->len > most_passages) {
        printf("%11sand %zu more, which --passages lists\n", "", result->passages->len - most_passages);
    }
    if (judged->corner_hz > 0) {
        printf("%11sbehind a low cut at %.0f Hz\n", "", judged->corner_hz);
    }
    print_stretches(result->silences, false);
    print_stretches(result->dead_channels, true);
    fflush(stdout);
}

static json_t *channel_json(const channel_result *channel)
{
    const verdict *judged = &channel->judged;
    return json_pack(
        "{s:b, s:o, s:I, s:s, s:o, s:o, s:o, s:I, s:I, s:o}", "clipped", judged->clipped_samples > 0,
        "clipped_percent", json_rounded(judged->clipped_percent, 9), "clipped_samples",
        (json_int_t)judged->clipped_samples, "kind", unclip_kind_name(judged->kind), "level_dbfs",
        json_rounded(to_db(judged->upper), 3), "level_negative_dbfs", json_rounded(to_db(judged->lower), 3),
        "peak_dbfs", json_rounded(to_db(channel->peak), 3), "full_scale_samples",
        (json_int_t)channel->full_scale_samples, "invalid_samples", (json_int_t)channel->invalid_samples,
        "corner_hz", json_rounded(judged->corner_hz > 0 ? judged->corner_hz : NAN, 1));
}

static json_t *passage_json(const scan_result *result, const passage *clipped)
{
    json_t *channels = json_array();
    for (uint32_t c = 0; c < result->channels; c++) {
        if (clipped->channels >> c & 1) {
            json_array_append_new(channels, json_integer(c + 1));
        }
    }
    return json_pack("{s:o, s:o, s:I, s:o}", "start", json_rounded(clipped->start, 6), "end",
                     json_rounded(clipped->end, 6), "clipped_samples", (json_int_t)clipped->clipped_samples,
                     "channels", channels);
}

static json_t *passages_json(const scan_result *result, const GArray *passages)
{
    json_t *list = json_array();
    for (size_t i = 0; i < passages->len; i++) {
        json_array_append_new(list, passage_json(result, passage_at(passages, i)));
    }
    return list;
}

json_t *scan_json(const scan_result *result, const char *path)
{
    json_t *channels = json_array();
    for (uint32_t c = 0; c < result->channels; c++) {
        json_array_append_new(channels, channel_json(&result->channel[c]));
    }
    json_t *line = json_pack("{s:o}", "file", json_name(path));
    json_object_update_new(line, channel_json(&result->all));
    json_object_update_new(line, json_pack("{s:o, s:o, s:o, s:I, s:o, s:o, s:o, s:o}", "loudness_lufs",
                                           json_rounded(result->lufs, 2), "true_peak_dbtp",
                                           json_rounded(to_db(result->true_peak), 2), "seconds",
                                           json_rounded(result->seconds, 6), "rate_hz",
                                           (json_int_t)result->rate_hz, "channels", channels, "passages",
                                           passages_json(result, result->passages), "silences",
                                           passages_json(result, result->silences), "dead_channels",
                                           passages_json(result, result->dead_channels)));
    return line;
}

json_t *failure_json(const failure *why, const char *path)
{
    return json_pack("{s:o, s:o}", "file", json_name(path), "error", json_name(why->text));
}

static const char *const csv_columns[] = {"file",
                                          "clipped",
                                          "clipped_percent",
                                          "clipped_samples",
                                          "kind",
                                          "level_dbfs",
                                          "level_negative_dbfs",
                                          "peak_dbfs",
                                          "true_peak_dbtp",
                                          "loudness_lufs",
                                          "full_scale_samples",
                                          "invalid_samples",
                                          "seconds",
                                          "rate_hz",
                                          "channels",
                                          "passages",
                                          "silences",
                                          "dead_channels",
                                          "corner_hz",
                                          "error"};

void print_csv_head(void)
{
    for (size_t i = 0; i < LENGTH(csv_columns); i++) {
        printf("%s%c", csv_columns[i], i + 1 < LENGTH(csv_columns) ? ',' : '\n');
    }
}

void print_csv_row(json_t *report)
{
    for (size_t i = 0; i < LENGTH(csv_columns); i++) {
        const json_t *value = json_object_get(report, csv_columns[i]);
        if (json_is_string(value)) {
            csv_print_text(stdout, json_string_value(value));
        } else if (json_is_array(value)) {
            printf("%zu", json_array_size(value));
        } else if (value && !json_is_null(value)) {
            json_dumpf(value, stdout, JSON_ENCODE_ANY | JSON_REAL_PRECISION(12));
        }
        putchar(i + 1 < LENGTH(csv_columns) ? ',' : '\n');
    }
    fflush(stdout);
    json_decref(report);
}

bool write_labels(const scan_result *result, const char *path, failure *why)
{
    safe_file file;
    bool is_fine = safe_file_open(&file, path, why);
    for (size_t i = 0; is_fine && i < result->passages->len; i++) {
        const passage *clipped = passage_at(result->passages, i);
        const phrase line = make_phrase("%.6f\t%.6f\t%s\n", clipped->start, clipped->end,
                                        passage_phrase(result, clipped).text);
        is_fine = safe_file_write(&file, line.text, strlen(line.text), why);
    }
    is_fine = is_fine && safe_file_commit(&file, why);
    safe_file_close(&file);
    return is_fine;
}

static phrase verdict_with_share(const verdict *judged)
{
    phrase text = verdict_phrase(judged);
    if (judged->clipped_samples > 0) {
        text_append(text.text, sizeof text.text, ", %s of samples",
                    percent_phrase(judged->clipped_percent).text);
    }
    return text;
}

static void draw_channel(plot *picture, const scan_result *result, uint32_t channel)
{
    const verdict *judged = &result->channel[channel].judged;
    char title[256];
    snprintf(title, sizeof title, "Channel %u: %s", channel + 1, verdict_with_share(judged).text);
    plot_panel(picture, title, PANEL_HEIGHT, 0, result->seconds, ROOM_FOR_PASSAGES * result->all.peak);
    for (size_t i = 0; i < result->passages->len; i++) {
        if (passage_at(result->passages, i)->channels >> channel & 1) {
            plot_span(picture, passage_at(result->passages, i)->start, passage_at(result->passages, i)->end,
                      COLOUR_DAMAGED_PALE);
        }
    }
    plot_envelope(picture, &result->outlines[channel], result->rate_hz, 1, COLOUR_RESTORED);
    if (judged->upper > 0) {
        plot_level(picture, judged->upper, COLOUR_DAMAGED);
    }
    if (judged->lower > 0) {
        plot_level(picture, -judged->lower, COLOUR_DAMAGED);
    }
}

bool draw_scan(const scan_result *result, const char *path, failure *why)
{
    char subtitle[256];
    snprintf(subtitle, sizeof subtitle, "%s at %u Hz: %s", duration_phrase(result->seconds).text,
             result->rate_hz, verdict_with_share(&result->all.judged).text);
    plot picture;
    plot_begin(&picture, base_name(result->name), subtitle, result->channels,
               (double)result->channels * PANEL_HEIGHT);
    plot_legend(&picture, COLOUR_RESTORED, "Audio");
    plot_legend(&picture, COLOUR_DAMAGED_PALE, "Clipped passage");
    plot_legend(&picture, COLOUR_DAMAGED, "Clip level (median)");
    for (uint32_t c = 0; c < result->channels; c++) {
        draw_channel(&picture, result, c);
    }
    return plot_finish(&picture, path, why);
}
