/* The Prometheus text format. */
#include "remote/http_server.h"

#include "base/decibels.h"
#include "common/log.h"

#include <inttypes.h>

static void print_family(FILE *to, const char *name, const char *help)
{
    const size_t length = strlen(name);
    const bool counts = length > 6 && strcmp(name + length - 6, "_total") == 0;
    fprintf(to, "# HELP unclip_%s %s\n# TYPE unclip_%s %s\n", name, help, name, counts ? "counter" : "gauge");
}

static void print_single(FILE *to, const char *name, const char *help, uint64_t value)
{
    print_family(to, name, help);
    fprintf(to, "unclip_%s %" PRIu64 "\n", name, value);
}

/* Starts a sample's line, up to its value. `channel` counts from 1, and is 0 for the whole feed. */
static void print_labels(FILE *to, const char *name, const feed *f, uint32_t channel, const char *label,
                         const char *value)
{
    fprintf(to, "unclip_%s{", name);
    if (label) {
        fprintf(to, "%s=\"%s\",", label, value);
    }
    fputs("feed=\"", to);
    for (const char *letter = f->config->name; *letter; letter++) {
        fprintf(to, "%s%c", strchr("\"\\", *letter) ? "\\" : "", *letter);
    }
    fprintf(to, "\"%s%.0u%s} ", channel ? ",channel=\"" : "", channel, channel ? "\"" : "");
}

static void print_daemon(FILE *to, const station *s)
{
    print_family(to, "build_info", "The version, and the kernels in use.");
    fprintf(to, "unclip_build_info{version=\"%s\",kernels=\"%s\"} 1\n", unclip_version(),
            unclip_kernels_name());
    print_single(to, "start_time_seconds", "When the daemon started, in Unix time.", (uint64_t)s->started);
    print_single(to, "jack_connected", "Whether the daemon is in a JACK graph.", s->jack.connected);
    print_single(to, "jack_connections_total", "Times that it joined a JACK server.", s->jack.connections);
    print_single(to, "jack_outages_total", "Times that its cycles stopped.", s->jack.outages);
    print_family(to, "jack_outage_seconds_total", "How long they were stopped.");
    fprintf(to, "unclip_jack_outage_seconds_total %.3f\n", s->jack.outage_seconds);
    print_single(to, "jack_rate_hertz", "The sample rate.", s->jack.rate_hz);
    print_single(to, "jack_period_frames", "The period.", s->jack.period);
    print_single(to, "xruns_total", "Xruns that JACK reported.", s->jack.xruns);
    print_single(to, "alarm_command_failures_total", "Alarm commands that failed or timed out.",
                 s->monitor.commands.failures);
    print_single(to, "log_lines_lost_total", "Log lines that were dropped while the log was stuck.",
                 log_lost_lines());
    print_single(to, "history_failing", "Whether the history cannot be written.",
                 *s->monitor.history_trouble.text != 0);
    print_single(to, "config_reload_failed", "Whether the last reload was refused.", s->reload_failed);
}

static void print_alarms(FILE *to, const station *s, bool counts)
{
    const char *name = counts ? "alarm_raises_total" : "alarm";
    print_family(to, name, counts ? "Times that the alarm was raised." : "Whether the alarm is raised.");
    const alarm_state *alarm = &s->monitor.jack_lost;
    fprintf(to, "unclip_%s{alarm=\"%s\"} %" PRIu64 "\n", name, alarm_name(ALARM_JACK_LOST),
            counts ? alarm->raises : alarm->raised);
    for (size_t i = 0; i < s->feed_count; i++) {
        for (alarm_kind kind = 0; kind < FEED_ALARM_COUNT; kind++) {
            alarm = &s->feeds[i]->monitor.alarms[kind];
            print_labels(to, name, s->feeds[i], 0, "alarm", alarm_name(kind));
            fprintf(to, "%" PRIu64 "\n", counts ? alarm->raises : alarm->raised);
        }
    }
}

static void print_flag(FILE *to, const station *s, const char *name, const char *help, size_t offset)
{
    print_family(to, name, help);
    for (size_t i = 0; i < s->feed_count; i++) {
        print_labels(to, name, s->feeds[i], 0, NULL, NULL);
        fprintf(to, "%d\n", *(const atomic_bool *)((const char *)s->feeds[i] + offset));
    }
}

static void print_feeds(FILE *to, const station *s)
{
    print_flag(to, s, "backup_on_air", "Whether the backup plays in place of the input.",
               offsetof(feed, on_backup));
    print_flag(to, s, "taken_out", "Whether the feed is taken out of the chain.", offsetof(feed, taken_out));
    print_family(to, "delay_seconds", "The delay from input to output.");
    for (size_t i = 0; s->jack.connected && i < s->feed_count; i++) {
        print_labels(to, "delay_seconds", s->feeds[i], 0, NULL, NULL);
        fprintf(to, "%.9g\n", (double)s->feeds[i]->delay / s->jack.rate_hz);
    }
    print_family(to, "setting", "A setting in force; switches are 0 or 1.");
    for (size_t i = 0; i < s->feed_count; i++) {
        for (control which = 0; which < CONTROL_COUNT; which++) {
            print_labels(to, "setting", s->feeds[i], 0, "name", control_name(which));
            fprintf(to, "%.7g\n", tuning_get(&s->feeds[i]->live, which));
        }
    }
}

static void print_meter(FILE *to, const station *s, meter which)
{
    const meter_info *info = &meter_table[which];
    print_family(to, info->metric, info->help);
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        for (uint32_t c = 0; c < (info->of_feed ? 1 : f->config->channels); c++) {
            const double value = f->monitor.meters.channels[c].value[which];
            /* For peaks and loudness the floor is silence. For the rest it means no reading. */
            if (value > FLOOR_DB || (which >= METER_PEAK_IN && which <= METER_LOUDNESS)) {
                print_labels(to, info->metric, f, info->of_feed ? 0 : c + 1, NULL, NULL);
                fprintf(to, "%.6g\n", value * info->metric_scale);
            }
        }
    }
}

static void print_total(FILE *to, const station *s, const char *name, const char *help, size_t offset)
{
    print_family(to, name, help);
    for (size_t i = 0; i < s->feed_count; i++) {
        for (uint32_t c = 0; c < s->feeds[i]->config->channels; c++) {
            uint64_t total = 0;
            memcpy(&total, (const char *)&s->feeds[i]->monitor.meters.channels[c].totals + offset,
                   sizeof total);
            print_labels(to, name, s->feeds[i], c + 1, NULL, NULL);
            fprintf(to, "%" PRIu64 "\n", total);
        }
    }
}

static void print_detection(FILE *to, const station *s)
{
    print_family(to, "detected_kind", "The kind of clipping that is detected.");
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        for (uint32_t c = 0; c < f->config->channels; c++) {
            print_labels(to, "detected_kind", f, c + 1, "kind",
                         unclip_kind_name(f->monitor.meters.channels[c].detection.kind));
            fputs("1\n", to);
        }
    }
}

void print_metrics(FILE *to, const station *s)
{
    print_daemon(to, s);
    print_alarms(to, s, false);
    print_alarms(to, s, true);
    print_feeds(to, s);
    print_total(to, s, "samples_total", "Samples received.", offsetof(channel_totals, samples));
    print_total(to, s, "clipped_samples_total", "Samples that were clipped.",
                offsetof(channel_totals, clipped_samples));
    print_total(to, s, "damaged_samples_total", "Samples that had the feed's kind of damage.",
                offsetof(channel_totals, damaged_samples));
    print_total(to, s, "invalid_samples_total", "Samples that were NaN or infinite.",
                offsetof(channel_totals, invalid_samples));
    print_total(to, s, "hops_total", "Hops received.", offsetof(channel_totals, hops));
    print_total(to, s, "late_hops_total", "Hops whose repair came too late.",
                offsetof(channel_totals, late_hops));
    print_total(to, s, "shortened_hops_total", "Damaged hops that got fewer iterations, to be on time.",
                offsetof(channel_totals, shortened_hops));
    for (meter which = 0; which < METER_COUNT; which++) {
        print_meter(to, s, which);
    }
    print_detection(to, s);
}

void print_osc_metrics(FILE *to, const osc_server *osc)
{
    print_single(to, "osc_messages_total", "OSC messages received.", osc->messages);
    print_single(to, "osc_refused_total", "OSC messages answered with an error.", osc->refused);
    print_single(to, "osc_malformed_total", "Packets that were not OSC, or past its limits.", osc->malformed);
    print_single(to, "osc_denied_total", "Packets from outside the allowed networks.", osc->denied);
    print_single(to, "osc_subscribers", "Present OSC subscribers.", osc->subscribers.count);
}
