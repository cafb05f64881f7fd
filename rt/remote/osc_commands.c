#include "remote/osc_commands.h"

#include "base/decibels.h"
#include "remote/feed_summary.h"
#include "remote/osc_alias.h"
#include "remote/osc_request.h"

#include <glib.h>
#include <stdlib.h>

#define DEFAULT_SUBSCRIPTION_SECONDS 60
#define LONGEST_SUBSCRIPTION_SECONDS 3600
/* With its headers, a part of a dump fits one Ethernet frame. */
#define DUMP_PART_SIZE 1200

/* What follows `word` in a path that starts with it, or NULL. */
static const char *after(const char *path, const char *word)
{
    const size_t length = strlen(word);
    return strncmp(path, word, length) == 0 && (path[length] == '/' || !path[length]) ? path + length : NULL;
}

static bool check_question(request *r)
{
    return r->message->count == 0 || FAIL(&r->why, "this can only be asked for, with no arguments");
}

/* Questions */

/* The channel that the rest of the address names; without one, the channel with the highest clip level. */
static const unclip_detection *find_detection(const request *r, const char *rest)
{
    const feed *f = r->feeds[0];
    const unclip_detection *best = &f->monitor.meters.channels[0].detection;
    for (uint32_t c = 0; c < f->config->channels; c++) {
        const unclip_detection *found = &f->monitor.meters.channels[c].detection;
        char suffix[16];
        text_format(suffix, sizeof suffix, "/%u", c + 1);
        if (strcmp(rest, suffix) == 0) {
            return found;
        }
        best = fmaxf(found->upper, found->lower) > fmaxf(best->upper, best->lower) ? found : best;
    }
    return *rest ? NULL : best;
}

static bool obey_detected(request *r)
{
    const char *kind = after(r->rest, "/kind");
    const char *upper = after(r->rest, "/level");
    const char *lower = after(r->rest, "/level-negative");
    const char *corner = after(r->rest, "/corner");
    const char *level = upper ? upper : lower;
    const char *number = corner ? corner : level;
    const unclip_detection *found = kind || number ? find_detection(r, kind ? kind : number) : NULL;
    if (!found) {
        return FAIL(
            &r->why,
            "no such address; there are kind, level, level-negative and corner, each with /CHANNEL or not");
    }
    if (!check_question(r)) {
        return false;
    }
    if (kind) {
        REPLY(r, r->message->address, "s", unclip_kind_name(found->kind));
    } else {
        REPLY(r, r->message->address, "f",
              corner ? found->corner_hz : decibels(upper ? found->upper : found->lower));
    }
    return true;
}

static bool obey_delay(request *r)
{
    const uint32_t rate_hz = r->station->jack.rate_hz;
    REPLY(r, r->message->address, "f", rate_hz ? 1000.0 * r->feeds[0]->delay / rate_hz : 0.0);
    return true;
}

/* These are fixed while running. Setting the value in force does nothing, as for a parameter. */
static bool obey_fixed(request *r, const char *name)
{
    const osc_argument *argument = &r->message->arguments[0];
    for (size_t i = 0; i < r->feed_count; i++) {
        const unclip_damage_spec *damage = &r->feeds[i]->config->damage;
        const char *word = strcmp(name, "damage") == 0 ? unclip_damage_name(damage->kind) : NULL;
        const double number = strcmp(name, "bits") == 0 ? damage->bits : decibels(damage->noise_level);
        if (r->message->count == 0) {
            if (word) {
                REPLY(r, r->message->address, "s", word);
            } else {
                REPLY(r, r->message->address, "f", number);
            }
            return true;
        }
        const bool same = word ? argument->kind == OSC_TEXT && strcasecmp(argument->text, word) == 0
                               : argument->kind == OSC_NUMBER && fabs(argument->number - number) < 1e-4;
        if (!same || r->message->count > 1) {
            return FAIL(&r->why, "%s is fixed while running; change it in the configuration and reload",
                        name);
        }
    }
    return true;
}

/* Answers both `feeds` and `aliases`. */
static bool obey_feeds(request *r)
{
    const bool by_alias = g_str_has_suffix(r->message->address, "/aliases");
    osc_aliases aliases;
    osc_aliases_find(&aliases, r->station);
    for (size_t i = 0; i < r->feed_count; i++) {
        const feed_config *c = r->feeds[i]->config;
        REPLY(r, r->message->address, "iisi", (int)i, (int)r->feed_count,
              by_alias ? aliases.of[&r->feeds[i] - r->station->feeds] : c->name, (int)c->channels);
    }
    return true;
}

static bool obey_state(request *r)
{
    const feed_summary summary = feed_summarise(r->station, r->feeds[0]);
    REPLY(r, r->message->address, "ss", summary.condition, summary.notes);
    return true;
}

/* A part ends between characters, so that each is valid UTF-8. */
static int part_length(const char *text)
{
    int length = (int)strnlen(text, DUMP_PART_SIZE);
    while (length > 1 && (text[length] & 0xC0) == 0x80) {
        length--;
    }
    return length;
}

static bool obey_dump(request *r)
{
    char *text = NULL;
    size_t size = 0;
    FILE *to = open_memstream(&text, &size);
    if (to) {
        station_print(to, r->station, r->names_feed ? r->feeds[0] : NULL,
                      address_is_loopback(r->sender) ? PRINT_ALL : PRINT_WITHOUT_COMMAND);
    }
    if (!to || fclose(to) != 0) {
        free(text);
        return FAIL_MEMORY(&r->why);
    }
    int count = 0;
    for (const char *at = text; *at; at += part_length(at)) {
        count++;
    }
    int index = 0;
    for (const char *at = text; *at; at += part_length(at)) {
        char part[DUMP_PART_SIZE + 1];
        text_format(part, sizeof part, "%.*s", part_length(at), at);
        REPLY(r, r->message->address, "iis", index++, count, part);
    }
    free(text);
    return true;
}

/* Actions */

static bool is_button(const osc_message *message)
{
    const osc_argument *button = &message->arguments[0];
    return message->count == 1 && (button->kind == OSC_NUMBER || button->kind == OSC_BOOLEAN) &&
           (button->number == 0 || button->number == 1);
}

static bool obey_reset(request *r)
{
    const osc_argument *button = &r->message->arguments[0];
    if (*r->rest) {
        return unknown(r);
    }
    if (r->message->count > 0) {
        if (!is_button(r->message)) {
            return FAIL(&r->why, "reset takes no argument, or a button's 1 and 0");
        }
        if (button->number == 0) {
            return true;
        }
    }
    char sender[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < r->feed_count; i++) {
        station_reset(r->station, r->feeds[i], sender_of(r, sender));
    }
    REPLY(r, "/unclip/done", "s", r->message->address);
    return true;
}

static bool obey_in_chain(request *r)
{
    const osc_argument *wish = &r->message->arguments[0];
    if (*r->rest) {
        return unknown(r);
    }
    if (r->message->count == 0) {
        REPLY(r, r->message->address, "f", (double)!r->feeds[0]->taken_out);
        return true;
    }
    if (!is_button(r->message)) {
        return FAIL(&r->why, "in-chain takes 0 or 1");
    }
    char sender[ADDRESS_TEXT_SIZE];
    for (size_t i = 0; i < r->feed_count; i++) {
        const bool meant = r->feed_count == 1 || !r->feeds[i]->config->monitor_only;
        if (meant && !station_set_in_chain(r->station, r->feeds[i], wish->number == 1, sender_of(r, sender),
                                           &r->why)) {
            return false;
        }
    }
    return true;
}

static bool read_number(request *r, size_t index, const char *what, double most, double *value)
{
    const osc_argument *argument = &r->message->arguments[index];
    if (index >= r->message->count) {
        return true;
    }
    *value = argument->number;
    return (argument->kind == OSC_NUMBER && *value >= 0 && *value <= most) ||
           FAIL(&r->why, "%s must be a number from 0 to %g", what, most);
}

/* Only the port is the sender's choice, so nobody can point the daemon at another host. `topics` stays as it
 * is unless the address names one. */
static bool read_subscriber(request *r, net_address *who, unsigned *topics)
{
    static const char *const names[TOPIC_COUNT] = {"/meters", "/alarms", "/parameters", "/float-meters",
                                                   "/state"};
    *topics = *r->rest ? 0 : *topics;
    for (unsigned t = 0; t < TOPIC_COUNT; t++) {
        *topics |= (unsigned)(strcmp(r->rest, names[t]) == 0) << t;
    }
    if (!*topics || r->names_feed) {
        return FAIL(&r->why, "no such address; the topics are meters, float-meters, alarms, parameters and "
                             "state, for all feeds");
    }
    double port = 0;
    if (r->message->count > 2) {
        return FAIL(&r->why, "this takes at most a port and a number of seconds");
    }
    if (!read_number(r, 0, "the reply port", UINT16_MAX, &port)) {
        return false;
    }
    *who = *r->sender;
    if (port >= 1) {
        address_set_port(who, (uint16_t)port);
    }
    return address_port(who) != r->server->port || !address_is_local(who) ||
           FAIL(&r->why, "the reply port is the daemon's own");
}

static bool obey_subscribe(request *r)
{
    net_address who;
    unsigned topics = USUAL_TOPICS;
    double seconds = DEFAULT_SUBSCRIPTION_SECONDS;
    if (!read_subscriber(r, &who, &topics) ||
        !read_number(r, 1, "the number of seconds", LONGEST_SUBSCRIPTION_SECONDS, &seconds)) {
        return false;
    }
    if (!subscribers_add(&r->server->subscribers, r->station, &who, topics, seconds)) {
        return FAIL(&r->why, "there already are %d subscribers", MOST_SUBSCRIBERS);
    }
    REPLY(r, "/unclip/done", "s", r->message->address);
    return true;
}

static bool obey_unsubscribe(request *r)
{
    net_address who;
    unsigned topics = ALL_TOPICS;
    if (!read_subscriber(r, &who, &topics)) {
        return false;
    }
    subscribers_remove(&r->server->subscribers, &who, topics);
    REPLY(r, "/unclip/done", "s", r->message->address);
    return true;
}

/* Addresses */

/* Narrows the request to the feed that the path names. Names may hold '/', so the longest wins. */
static const char *choose_feed(request *r, const char *path)
{
    station *s = r->station;
    const char *rest = NULL;
    for (size_t i = 0; i < s->feed_count; i++) {
        const char *tail = after(path, s->feeds[i]->config->name);
        if (tail && *tail && (!rest || tail > rest)) {
            rest = tail;
            r->feeds = &s->feeds[i];
        }
    }
    osc_aliases aliases;
    if (!rest) {
        osc_aliases_find(&aliases, s);
    }
    for (size_t i = 0; !rest && i < s->feed_count; i++) {
        rest = after(path, aliases.of[i]);
        r->feeds = &s->feeds[i];
    }
    r->feed_count = 1;
    r->names_feed = true;
    return rest;
}

static bool dispatch(request *r)
{
    static const struct {
        const char *name;
        bool (*obey)(request *);
        bool plain_question;
    } commands[] = {{"detected", obey_detected, false},   {"delay", obey_delay, true},
                    {"feeds", obey_feeds, true},          {"aliases", obey_feeds, true},
                    {"state", obey_state, true},          {"dump", obey_dump, true},
                    {"in-chain", obey_in_chain, false},   {"reset", obey_reset, false},
                    {"subscribe", obey_subscribe, false}, {"unsubscribe", obey_unsubscribe, false}};
    const char *path = after(r->message->address, "/unclip");
    const char *named = path ? after(path, "/feed") : NULL;
    if (named && *named) {
        path = choose_feed(r, named + 1);
        if (!path) {
            return FAIL(&r->why, "no such feed");
        }
    }
    if (!path || !*path++) {
        return unknown(r);
    }
    for (control which = 0; which < CONTROL_COUNT; which++) {
        r->rest = after(path, control_name(which));
        if (r->rest) {
            return obey_control(r, which);
        }
    }
    static const char *const fixed[] = {"damage", "bits", "noise-level"};
    for (size_t i = 0; i < LENGTH(fixed); i++) {
        if (strcmp(path, fixed[i]) == 0) {
            return obey_fixed(r, path);
        }
    }
    for (size_t i = 0; i < LENGTH(commands); i++) {
        r->rest = after(path, commands[i].name);
        if (r->rest && !(commands[i].plain_question && *r->rest)) {
            return (!commands[i].plain_question || check_question(r)) && commands[i].obey(r);
        }
    }
    return unknown(r);
}

void osc_obey(void *origin, const osc_message *message)
{
    const osc_origin *from = origin;
    station *s = from->server->station;
    request r = {from->server, s, &from->sender, message, s->feeds, .feed_count = s->feed_count};
    r.server->messages++;
    /* Answering these could start an endless exchange with a controller that echoes. */
    if (strcmp(message->address, "/unclip/error") == 0 || strcmp(message->address, "/unclip/done") == 0 ||
        dispatch(&r)) {
        return;
    }
    r.server->refused++;
    char address[OSC_ADDRESS_SIZE];
    text_format(address, sizeof address, "%s", message->address);
    text_make_printable(address);
    text_make_printable(r.why.text);
    REPLY(&r, "/unclip/error", "ss", address, r.why.text);
}
