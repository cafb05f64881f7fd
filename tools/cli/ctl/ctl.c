#include "ctl.h"

#include "client.h"
#include "params/settings_text.h"
#include "support/arguments.h"
#include "watch.h"

#include <stdlib.h>
#include <string.h>

#define DEFAULT_TIMEOUT "3 s"

static const char usage[] =
    "Usage: unclip ctl [--osc [HOST:]PORT] [--feed NAME] [--timeout SECONDS] COMMAND\n"
    "Talks to a running unclipd, by default at 127.0.0.1:" DEFAULT_OSC_PORT " and about all of its feeds.\n"
    "\n"
    "  get NAME         Print a parameter, or cue, armed, delay, damage, detected/kind or detected/level\n"
    "  set NAME VALUE   Change one, and print what is now in force\n"
    "  reset            Drop the live changes, and return to the configuration\n"
    "  dump             Print the settings in force, as a configuration file\n"
    "  watch [--once]   Show live meters, alarms and what has been changed\n"
    "  take-out         Link a feed's sources straight to its destinations\n"
    "  put-back         Put the feed between them again\n"
    "\n"
    "Examples:\n"
    "  unclip ctl set amount 70\n"
    "  unclip ctl --feed studio set threshold -6\n"
    "  unclip ctl set threshold auto\n"
    "  unclip ctl --feed studio set armed off\n"
    "  unclip ctl dump > station.ini\n"
    "`unclipd --help` lists the parameters.\n";

#define VALUE_SIZE 64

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

/* A parameter's text is read as in a configuration. Its range depends on the feed, so the daemon checks it.
 */
static bool add_setting(client *c, osc_packet *packet, const char *feed, const char *name, const char *text)
{
    char address[OSC_ADDRESS_SIZE];
    client_address(address, feed, name);
    char *end = NULL;
    double number = strtod(text, &end);
    bool numeric = end != text && !*end;
    bool on = false;
    if ((strcmp(name, "armed") == 0 || strcmp(name, "in-chain") == 0) && unclip_switch_parse(text, &on)) {
        number = on;
        numeric = true;
    }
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
        return FAIL_MEMORY(&c->why);
    }
    const bool complete = client_ask(c, client_address(address, feed, "dump"), take_part, &text);
    if (fclose(text.to) == 0 && complete) {
        fputs(whole, stdout);
    }
    free(whole);
    return complete;
}

/* The command line */

static bool is_command(const arguments *a, const char *name, size_t operands)
{
    return a->file_count == operands + 1 && strcmp(a->files[0], name) == 0;
}

static bool check_command(const arguments *a, failure *why)
{
    return is_command(a, "get", 1) || is_command(a, "set", 2) || is_command(a, "reset", 0) ||
           is_command(a, "dump", 0) || is_command(a, "watch", 0) || is_command(a, "take-out", 0) ||
           is_command(a, "put-back", 0) ||
           FAIL(why, "expected get NAME, set NAME VALUE, reset, dump, watch, take-out or put-back");
}

static bool run(client *c, const arguments *a, const char *feed, bool once)
{
    if (is_command(a, "watch", 0)) {
        return watch(c, feed, once);
    }
    if (is_command(a, "take-out", 0) || is_command(a, "put-back", 0)) {
        return change(c, feed, "in-chain", is_command(a, "put-back", 0) ? "1" : "0");
    }
    if (a->file_count < 2) {
        return is_command(a, "reset", 0) ? reset(c, feed) : dump(c, feed);
    }
    const char *name = a->files[1];
    unclip_param param;
    if (unclip_param_find(name, &param)) {
        name = unclip_param_row(param)->name;
    }
    if (strcmp(name, "reset") == 0 || strstr(name, "subscribe") || strcmp(name, "dump") == 0) {
        return FAIL(&c->why, "%s is not a setting", name);
    }
    return is_command(a, "set", 2) ? set(c, feed, name, a->files[2]) : get(c, feed, name);
}

int ctl_main(int argc, char **argv)
{
    const char *endpoint = DEFAULT_OSC_PORT;
    const char *feed = NULL;
    const char *patience = DEFAULT_TIMEOUT;
    bool once = false;
    const option options[] = {{"osc", &endpoint, NULL},
                              {"feed", &feed, NULL},
                              {"timeout", &patience, NULL},
                              {"once", NULL, &once},
                              {0}};
    arguments given;
    const int status = parse_arguments(argc, argv, (syntax){usage, options, 0}, &given);
    if (status != CARRY_ON) {
        return status;
    }
    failure why;
    net_address daemon;
    double timeout = 0;
    if (!check_command(&given, &why) ||
        !parse_number("--timeout", patience, "s", 0.001, 3600, &timeout, &why) ||
        !address_parse(&daemon, endpoint, true, &why)) {
        return refuse_call(&given, &why);
    }
    client c;
    const bool done = client_open(&c, &daemon, timeout) && run(&c, &given, feed, once) &&
                      (fflush(stdout) == 0 || FAIL(&c.why, "cannot write the output"));
    client_close(&c);
    if (!done) {
        say_problem(&c.why);
    }
    return done ? EXIT_DONE : EXIT_FAILED;
}
