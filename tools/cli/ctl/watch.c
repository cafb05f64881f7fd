#include "watch.h"

#include "base/clock.h"
#include "base/decibels.h"

#include <glib.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#define RENEW_SECONDS 3
#define LEASE_SECONDS 10
#define STALE_SECONDS 2
#define BAR_RANGE_DB 48

enum {
    BAR_WIDTH = 12,
    MOST_VALUES = 1 << 17,
    VALUE_TEXT_SIZE = 400
};

typedef struct {
    double number;
    char text[2][VALUE_TEXT_SIZE]; /* the first two arguments */
} value;

typedef struct {
    GHashTable *values; /* the latest message at each address */
    double heard_at;
} board;

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
    interrupted = number;
}

static const value nothing;

static const value *value_at(const board *b, const char *feed, const char *path)
{
    char address[OSC_ADDRESS_SIZE];
    const value *v = g_hash_table_lookup(b->values, client_address(address, feed, path));
    return v ? v : &nothing;
}

static void remember(void *context, const osc_message *message)
{
    board *b = context;
    if (g_hash_table_size(b->values) == MOST_VALUES) {
        g_hash_table_remove_all(b->values);
    }
    value *v = g_new(value, 1);
    g_hash_table_insert(b->values, g_strdup(message->address), v);
    b->heard_at = steady_seconds();
    for (size_t i = 0; i < LENGTH(v->text); i++) {
        text_format(v->text[i], sizeof v->text[i], "%s",
                    message->arguments[i].text ? message->arguments[i].text : "");
        text_make_printable(v->text[i]);
    }
    v->number = message->arguments[0].number;
}

/* Channel 0 stands for the whole feed. */
static const value *meter(const board *b, const char *feed, const char *name, unsigned channel)
{
    char path[OSC_ADDRESS_SIZE];
    text_format(path, sizeof path, "meter/%s%s%.0u", name, channel ? "/" : "", channel);
    return value_at(b, feed, path);
}

static void print_level(double db)
{
    printf(db > FLOOR_DB ? " %6.1f" : "      -", db);
}

static void print_channel(const board *b, const char *feed, unsigned channel)
{
    const double peak = meter(b, feed, "peak-in", channel)->number;
    const int filled = (int)fmin(fmax(BAR_WIDTH * (1 + peak / BAR_RANGE_DB), 0), BAR_WIDTH);
    printf("%3u [%-*.*s]", channel, BAR_WIDTH, filled, "############");
    print_level(peak);
    print_level(meter(b, feed, "peak-out", channel)->number);
    printf(" %6.2f%% %-8s", meter(b, feed, "clipped", channel)->number,
           meter(b, feed, "kind", channel)->text[0]);
    print_level(
        fmax(meter(b, feed, "level", channel)->number, meter(b, feed, "level-negative", channel)->number));
    printf(" %5.1f %5.1f %3.0f%% %6.0f", meter(b, feed, "lift", channel)->number,
           meter(b, feed, "reduction", channel)->number, meter(b, feed, "load", channel)->number,
           meter(b, feed, "late-hops", channel)->number);
    const double corner = meter(b, feed, "corner", channel)->number;
    const double invalid = meter(b, feed, "invalid-samples", channel)->number;
    if (corner > 0) {
        printf("  low cut %.0f Hz", corner);
    }
    printf(invalid > 0 ? "  %.0f NaN\n" : "\n", invalid);
}

static int compare_text(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* The addresses of the alarms that are up, whichever the daemon has. */
static GList *list_raised(const board *b)
{
    GList *raised = NULL;
    GHashTableIter all;
    g_hash_table_iter_init(&all, b->values);
    for (void *address, *v; g_hash_table_iter_next(&all, &address, &v);) {
        if (((const value *)v)->number != 0 && strstr(address, "/alarm/")) {
            raised = g_list_insert_sorted(raised, address, compare_text);
        }
    }
    return raised;
}

static void print_alarms(const board *b, const GList *raised, const char *feed)
{
    char prefix[OSC_ADDRESS_SIZE];
    client_address(prefix, feed, "alarm/");
    for (const GList *item = raised; item; item = item->next) {
        const value *alarm = g_hash_table_lookup(b->values, item->data);
        if (g_str_has_prefix(item->data, prefix)) {
            printf("    ALARM %s: %s\n", (const char *)item->data + strlen(prefix), alarm->text[1]);
        }
    }
}

static void print_feed_heading(const board *b, const char *feed)
{
    const double loudness = meter(b, feed, "loudness", 0)->number;
    const value *state = value_at(b, feed, "state");
    printf(loudness > FLOOR_DB ? "%s, %.1f LUFS" : "%s", feed, loudness);
    printf("%s%s", *state->text[0] ? ": " : "", state->text[0]);
    printf(*state->text[1] ? " [%s]\n" : "\n", state->text[1]);
}

static void print_board(const board *b, const client *c, const feed_list *feeds)
{
    GList *raised = list_raised(b);
    const double age = steady_seconds() - b->heard_at;
    printf("unclipd at %s, %.0f xruns", c->daemon, meter(b, feeds->names[0], "xruns", 0)->number);
    printf(age > STALE_SECONDS ? "; STALE: no answer for %.0f s\n" : "\n", age);
    print_alarms(b, raised, NULL);
    puts(" ch                    in    out clipped kind      level  lift limit load   late");
    for (size_t i = 0; i < feeds->count; i++) {
        const char *name = feeds->names[i];
        print_feed_heading(b, name);
        for (unsigned channel = 1; channel <= feeds->channels[i]; channel++) {
            print_channel(b, name, channel);
        }
        print_alarms(b, raised, name);
    }
    g_list_free(raised);
}

/* A feed's state comes after the first word on its alarms. */
static bool has_every_feed(const board *b, const feed_list *feeds)
{
    for (size_t i = 0; i < feeds->count; i++) {
        if (meter(b, feeds->names[i], "late-hops", feeds->channels[i]) == &nothing ||
            value_at(b, feeds->names[i], "state") == &nothing) {
            return false;
        }
    }
    return true;
}

/* The alarms' present state comes before the answer to their subscription, so that is not waited for. */
static bool subscribe(client *c, const char *feed, feed_list *feeds)
{
    static feed_list fresh;
    osc_packet meters = {.count = 0};
    osc_packet rest = {.count = 0};
    osc_packet_add(&meters, "/unclip/subscribe/meters", "ii", 0, LEASE_SECONDS);
    osc_packet_add(&rest, "/unclip/subscribe/state", "ii", 0, LEASE_SECONDS);
    osc_packet_add(&rest, "/unclip/subscribe/alarms", "ii", 0, LEASE_SECONDS);
    if (!client_list_feeds(c, feed, &fresh) || !client_request(c, &meters)) {
        return false;
    }
    *feeds = fresh;
    return client_send(c, &rest);
}

static bool show(client *c, board *b, const char *feed, bool once)
{
    static feed_list feeds;
    const bool redraws = !once && isatty(STDOUT_FILENO);
    if (!subscribe(c, feed, &feeds)) {
        return false;
    }
    const double started = b->heard_at = steady_seconds();
    for (double renew = started + RENEW_SECONDS, draw = started; !interrupted;) {
        /* A daemon that is away may come back; until then the board says that it is stale. */
        client_receive(c, 0.05, remember, b);
        const double now = steady_seconds();
        if (now >= draw && (has_every_feed(b, &feeds) || now - started > c->timeout)) {
            fputs(redraws ? "\033[H\033[J" : "", stdout);
            print_board(b, c, &feeds);
            fputs(redraws || once ? "" : "\n", stdout);
            if (fflush(stdout) != 0 || once) {
                break;
            }
            draw = now + (redraws ? 0.1 : 1);
        }
        if (now >= renew) {
            subscribe(c, feed, &feeds);
            renew = steady_seconds() + RENEW_SECONDS;
        }
    }
    osc_packet farewell = {.count = 0};
    osc_packet_add(&farewell, "/unclip/unsubscribe", "");
    client_send(c, &farewell);
    return true;
}

bool watch(client *c, const char *feed, bool once)
{
    board b = {.values = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free)};
    const struct sigaction action = {.sa_handler = interrupt};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* One write per picture keeps it from flickering. */
    setvbuf(stdout, NULL, _IOFBF, 1 << 16);
    const bool shown = show(c, &b, feed, once);
    g_hash_table_destroy(b.values);
    return shown;
}
