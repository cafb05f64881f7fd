#include "ctl.h"

#include "client.h"
#include "params/settings_text.h"
#include "watch.h"

#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2
#define DEFAULT_TIMEOUT_SECONDS 3

static const char usage[] =
    "Usage: unclip ctl [--osc [HOST:]PORT] [--feed NAME] [--timeout SECONDS] COMMAND\n"
    "Talks to a running unclipd, by default at 127.0.0.1:" DEFAULT_OSC_PORT " and about all of its feeds.\n"
    "\n"
    "  get NAME         Print a parameter, or cue, armed, delay, damage, detected/kind or detected/level\n"
    "  set NAME VALUE   Change one, and print what is now in force\n"
    "  reset            Drop the live changes, and return to the configuration\n"
    "  dump             Print the settings in force, as a configuration file\n"
    "  watch [--once]   Show live meters and alarms\n"
    "\n"
    "Examples:\n"
    "  unclip ctl set threshold -6\n"
    "  unclip ctl set threshold auto\n"
    "  unclip ctl --feed studio set armed off\n"
    "  unclip ctl dump > station.ini\n"
    "`unclipd --help` lists the parameters.\n";

enum {
    MOST_WORDS = 3,
    VALUE_SIZE = 64
};

typedef struct {
    const char *endpoint, *feed, *timeout;
    bool once, help;
    const char *words[MOST_WORDS];
    size_t word_count;
} arguments;

/* get and set */

static bool take_value(void *context, const osc_message *reply)
{
    const osc_argument *argument = &reply->arguments[0];
    if (argument->text) {
        text_format(context, VALUE_SIZE, "%s", argument->text);
        text_make_printable(context);
    } else {
        text_format(context, VALUE_SIZE, "%g", argument->number);
    }
    return true;
}

static bool ask(client *c, const char *feed, const char *name, char value[VALUE_SIZE])
{
    char address[OSC_ADDRESS_SIZE];
    return client_ask(c, client_address(address, feed, name), take_value, value);
}

static bool get(client *c, const char *only, const char *name)
{
    static feed_list feeds;
    if (!client_list_feeds(c, only, &feeds)) {
        return false;
    }
    for (size_t i = 0; i < feeds.count; i++) {
        char value[VALUE_SIZE] = "0";
        if (strcmp(name, "threshold") == 0 && !ask(c, feeds.names[i], "auto", value)) {
            return false;
        }
        const bool automatic = strcmp(value, "0") != 0;
        if (!automatic && !ask(c, feeds.names[i], name, value)) {
            return false;
        }
        printf("%s%s%s\n", feeds.count > 1 ? feeds.names[i] : "", feeds.count > 1 ? ": " : "",
               automatic ? "auto" : value);
    }
    return true;
}

static bool read_switch(const char *text, double *number)
{
    static const char *const switches[] = {"off", "on", "no", "yes", "false", "true"};
    for (size_t i = 0; i < LENGTH(switches); i++) {
        if (strcasecmp(text, switches[i]) == 0) {
            *number = (double)(i % 2);
            return true;
        }
    }
    return false;
}

/* A parameter's text is read as in a configuration. Its range depends on the feed, so the daemon checks it.
 */
static bool add_setting(client *c, osc_packet *packet, const char *feed, const char *name, const char *text)
{
    char address[OSC_ADDRESS_SIZE];
    client_address(address, feed, name);
    char *end = NULL;
    double number = strtod(text, &end);
    bool numeric = (end != text && !*end) || (strcmp(name, "armed") == 0 && read_switch(text, &number));
    unclip_param param = UNCLIP_THRESHOLD;
    const bool is_parameter = unclip_param_find(name, &param);
    if (is_parameter && !numeric && strcasecmp(text, "auto") != 0 && strcasecmp(text, "same") != 0) {
        unclip_settings scratch;
        unclip_settings_init(&scratch, 1);
        if (!unclip_settings_parse(&scratch, param, text, c->why.text, sizeof c->why.text)) {
            return param == UNCLIP_ITERATIONS ? FAIL(&c->why, "iterations takes a whole number") : false;
        }
        number = scratch.value[param];
        numeric = true;
    }
    return (numeric ? osc_packet_add(packet, address, "d", number)
                    : osc_packet_add(packet, address, "s", text)) ||
           FAIL(&c->why, "the value is too long");
}

/* The daemon is silent about a change that it accepts, so a question follows in the same packet. */
static bool change(client *c, const char *feed, const char *name, const char *text)
{
    char address[OSC_ADDRESS_SIZE];
    osc_packet packet = {.count = 0};
    return add_setting(c, &packet, feed, name, text) &&
           osc_packet_add(&packet, client_address(address, feed, "delay"), "") &&
           client_exchange(c, &packet, address, NULL, NULL);
}

static bool set(client *c, const char *feed, const char *name, const char *text)
{
    /* The daemon might take the number that it just reported for an echo, and stay on auto. */
    const bool by_hand = (strcmp(name, "threshold") == 0 && strcasecmp(text, "auto") != 0) ||
                         (strcmp(name, "threshold-negative") == 0 && strcasecmp(text, "same") != 0);
    return change(c, feed, name, text) && (!by_hand || change(c, feed, "auto", "0")) && get(c, feed, name);
}

/* reset and dump */

static bool reset(client *c, const char *feed)
{
    char address[OSC_ADDRESS_SIZE];
    osc_packet packet = {.count = 0};
    osc_packet_add(&packet, client_address(address, feed, "reset"), "");
    return client_request(c, &packet);
}

typedef struct {
    FILE *to;
    size_t parts;
} dump_text;

static bool take_part(void *context, const osc_message *reply)
{
    dump_text *text = context;
    bool last = false;
    if (reply_is_part(reply, text->parts, &last)) {
        fputs(reply->arguments[2].text, text->to);
        text->parts++;
    }
    return last;
}

/* Prints all of it or nothing. */
static bool dump(client *c, const char *feed)
{
    char address[OSC_ADDRESS_SIZE];
    char *whole = NULL;
    size_t size = 0;
    dump_text text = {.to = open_memstream(&whole, &size)};
    if (!text.to) {
        return FAIL(&c->why, "out of memory");
    }
    const bool complete = client_ask(c, client_address(address, feed, "dump"), take_part, &text);
    if (fclose(text.to) == 0 && complete) {
        fputs(whole, stdout);
    }
    free(whole);
    return complete;
}

/* The command line */

static const char **valued_option(arguments *a, const char *flag)
{
    static const char *const names[] = {"--osc", "--feed", "--timeout"};
    const char **places[] = {&a->endpoint, &a->feed, &a->timeout};
    for (size_t i = 0; i < LENGTH(names); i++) {
        if (strcspn(flag, "=") == strlen(names[i]) && strncmp(flag, names[i], strlen(names[i])) == 0) {
            return places[i];
        }
    }
    return NULL;
}

/* By hand, since getopt would take the value -6 for an option. */
static bool read_arguments(arguments *a, int argc, char **argv, failure *why)
{
    for (int i = 1; i < argc; i++) {
        const char **place = valued_option(a, argv[i]);
        const char *attached = strchr(argv[i], '=');
        if (place && !attached && i + 1 == argc) {
            return FAIL(why, "%s needs a value", argv[i]);
        }
        if (place) {
            *place = attached ? attached + 1 : argv[++i];
        } else if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            a->help = true;
        } else if (strcmp(argv[i], "--once") == 0) {
            a->once = true;
        } else if (strncmp(argv[i], "--", 2) == 0 || a->word_count == MOST_WORDS) {
            return FAIL(why, "unexpected \"%s\"", argv[i]);
        } else {
            a->words[a->word_count++] = argv[i];
        }
    }
    return true;
}

static bool is_command(const arguments *a, const char *name, size_t operands)
{
    return a->word_count == operands + 1 && strcmp(a->words[0], name) == 0;
}

static bool check_command(const arguments *a, failure *why)
{
    return is_command(a, "get", 1) || is_command(a, "set", 2) || is_command(a, "reset", 0) ||
           is_command(a, "dump", 0) || is_command(a, "watch", 0) ||
           FAIL(why, "expected get NAME, set NAME VALUE, reset, dump or watch");
}

static bool run(client *c, const arguments *a)
{
    if (is_command(a, "watch", 0)) {
        return watch(c, a->feed, a->once);
    }
    if (a->word_count < 2) {
        return is_command(a, "reset", 0) ? reset(c, a->feed) : dump(c, a->feed);
    }
    const char *name = a->words[1];
    unclip_param param;
    if (unclip_param_find(name, &param)) {
        name = unclip_settings_info(&(unclip_settings){0}, param).name;
    }
    if (strcmp(name, "reset") == 0 || strstr(name, "subscribe") || strcmp(name, "dump") == 0) {
        return FAIL(&c->why, "%s is not a setting", name);
    }
    return is_command(a, "set", 2) ? set(c, a->feed, name, a->words[2]) : get(c, a->feed, name);
}

static bool read_timeout(const char *text, double *seconds, failure *why)
{
    char *end = NULL;
    *seconds = text ? strtod(text, &end) : DEFAULT_TIMEOUT_SECONDS;
    return !text || (!*end && *seconds > 0 && *seconds <= 3600) ||
           FAIL(why, "--timeout takes up to 3600 seconds, not '%s'", text);
}

int ctl_main(int argc, char **argv)
{
    arguments a = {.endpoint = DEFAULT_OSC_PORT};
    failure why;
    net_address daemon;
    double timeout = 0;
    const bool readable = read_arguments(&a, argc, argv, &why);
    if (a.help) {
        fputs(usage, stdout);
        return EXIT_SUCCESS;
    }
    if (!readable || !check_command(&a, &why) || !read_timeout(a.timeout, &timeout, &why) ||
        !address_parse(&daemon, a.endpoint, true, &why)) {
        fprintf(stderr, "unclip ctl: %s\nSee unclip ctl --help.\n", why.text);
        return EXIT_USAGE;
    }
    client c;
    const bool done = client_open(&c, &daemon, timeout) && run(&c, &a) &&
                      (fflush(stdout) == 0 || FAIL(&c.why, "cannot write the output"));
    client_close(&c);
    if (!done) {
        text_make_printable(c.why.text);
        fprintf(stderr, "unclip ctl: %s\n", c.why.text);
    }
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
