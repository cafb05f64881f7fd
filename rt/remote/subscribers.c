#include "remote/subscribers.h"

#include "base/clock.h"
#include "remote/feed_summary.h"
#include "remote/osc_alias.h"

#include <sys/socket.h>

void osc_send(int socket, const osc_packet *packet, const net_address *to)
{
    size_t size = 0;
    const void *bytes = osc_packet_bytes(packet, &size);
    if (packet->count > 0) {
        sendto(socket, bytes, size, MSG_DONTWAIT, &to->any, address_size(to));
    }
}

static size_t place_of(const station *s, const feed *f)
{
    size_t place = 0;
    while (s->feeds[place] != f) {
        place++;
    }
    return place;
}

told_feed *subscribers_told(subscribers *all, const station *s, const feed *f)
{
    told_feed *told = &all->told[place_of(s, f)];
    if (strcmp(told->name, f->config->name) != 0) {
        *told = (told_feed){.announced = false};
        memcpy(told->name, f->config->name, NAME_SIZE);
    }
    return told;
}

static unsigned topics_of(const subscriber *who, double now)
{
    unsigned topics = 0;
    for (unsigned t = 0; t < TOPIC_COUNT; t++) {
        topics |= (unsigned)(who->expiry[t] > now) << t;
    }
    return topics;
}

/* Whom a message is for: one newcomer, or else all who follow the topic. */
typedef struct {
    subscribers *all;
    const subscriber *only;
    double now;
    const station *station;
    osc_aliases aliases;
} audience;

static bool has_topic(const audience *to, size_t index, unsigned topic)
{
    const subscriber *who = &to->all->list[index];
    return (!to->only || who == to->only) && (topics_of(who, to->now) & topic);
}

static bool anyone_has(const audience *to, unsigned topic)
{
    for (size_t i = 0; i < to->all->count; i++) {
        if (has_topic(to, i, topic)) {
            return true;
        }
    }
    return false;
}

/* Messages about one feed, or about the daemon. */
typedef struct {
    char prefixes[3][OSC_ADDRESS_SIZE]; /* each gets a packet of its own, as a strict reader drops illegal
                                           ones */
    osc_packet packets[3];
    size_t count;
} letter;

/* The daemon's own prefix has an empty name. */
static void add_prefix(letter *l, const char *name)
{
    l->packets[l->count].count = l->packets[l->count].size = 0;
    text_format(l->prefixes[l->count++], OSC_ADDRESS_SIZE, "/unclip%s%s", *name ? "/feed/" : "", name);
}

static void begin_letter(letter *l, const audience *to, const char *name)
{
    /* The last alarms of a feed come after it was removed. */
    const feed *f = station_find(to->station, name);
    char legal[NAME_SIZE];
    osc_legal_name(name, legal);
    const char *alias = f ? to->aliases.of[place_of(to->station, f)] : legal;
    l->count = 0;
    add_prefix(l, name);
    if (strcmp(alias, name) != 0) {
        add_prefix(l, alias);
    }
}

#define WRITE(l, path, ...)                                                                                  \
    for (size_t copy = 0; copy < (l)->count; copy++) {                                                       \
        char address[OSC_ADDRESS_SIZE];                                                                      \
        text_format(address, sizeof address, "%s/%s", (l)->prefixes[copy], path);                            \
        osc_packet_add(&(l)->packets[copy], address, __VA_ARGS__);                                           \
    }

static void deliver(const audience *to, unsigned topic, letter *l)
{
    for (osc_packet *packet = l->packets; packet < l->packets + l->count; packet++) {
        for (size_t i = 0; i < to->all->count; i++) {
            if (has_topic(to, i, topic)) {
                osc_send(to->all->socket, packet, &to->all->list[i].address);
            }
        }
        packet->count = packet->size = 0;
    }
}

static void send_alarm(const audience *to, letter *l, alarm_kind kind, bool raised, const char *message)
{
    char path[NAME_SIZE];
    text_format(path, sizeof path, "alarm/%s", alarm_name(kind));
    WRITE(l, path, "fs", (double)raised, message);
    deliver(to, TOPIC_ALARMS, l);
}

static void send_alarm_state(const audience *to, letter *l, alarm_kind kind, const alarm_state *alarm)
{
    send_alarm(to, l, kind, alarm->raised, alarm->raised ? alarm->latest.message : "");
}

static void send_value(const audience *to, letter *l, const feed *f, control which)
{
    const double value = tuning_get(&f->live, which);
    WRITE(l, control_name(which), "f", value);
    deliver(to, TOPIC_PARAMETERS, l);
    if (which < UNCLIP_PARAM_COUNT && !control_is_switch(which)) {
        char path[NAME_SIZE];
        text_format(path, sizeof path, "%s/norm", control_name(which));
        WRITE(l, path, "f", unclip_settings_to_norm(&f->live.settings, which, value));
        deliver(to, TOPIC_PARAMETERS, l);
    }
}

/* With `known` NULL, it sends them all. */
static void send_parameters(const audience *to, const feed *f, const tuning *known)
{
    letter l;
    begin_letter(&l, to, f->config->name);
    if (to->station->feed_count == 1) {
        add_prefix(&l, "");
    }
    for (control which = 0; which < CONTROL_COUNT; which++) {
        /* While the negative threshold only follows, an echo of it must not pin it. */
        const bool follows = which == UNCLIP_THRESHOLD_NEGATIVE && !f->live.settings.negative_is_set;
        const bool absent = which == CONTROL_CUE && feed_config_ports(f->config, PORT_CUE) == 0;
        if (follows || absent || (known && !tuning_differs(known, &f->live, which))) {
            continue;
        }
        send_value(to, &l, f, which);
        if (which == UNCLIP_THRESHOLD || which == UNCLIP_THRESHOLD_NEGATIVE) {
            subscribers_told(to->all, to->station, f)->echoes_until = to->now + ECHO_SECONDS;
        }
    }
}

/* Channel 0 stands for the feed as a whole. */
static void write_meter(letter *l, const char *name, uint32_t channel, const char *type, double value)
{
    char path[NAME_SIZE];
    text_format(path, sizeof path, "meter/%s%s%.0u", name, channel ? "/" : "", channel);
    WRITE(l, path, type, value);
}

static void send_meters(const audience *to, unsigned topic, letter *l, const feed *f)
{
    /* Doubles are exact to 2^53, and more programs read them than 64-bit integers. */
    const char *count = topic == TOPIC_METERS ? "d" : "f";
    for (uint32_t channel = 0; channel <= f->config->channels; channel++) {
        const channel_reading *reading = &f->monitor.meters.channels[channel ? channel - 1 : 0];
        for (meter m = 0; m < METER_COUNT; m++) {
            if (meter_table[m].of_feed == (channel == 0)) {
                write_meter(l, meter_table[m].osc, channel, "f", reading->value[m]);
            }
        }
        if (channel == 0) {
            write_meter(l, "xruns", 0, count, (double)to->station->jack.xruns);
        } else {
            char path[NAME_SIZE];
            text_format(path, sizeof path, "meter/kind/%u", channel);
            WRITE(l, path, "s", unclip_kind_name(reading->detection.kind));
            write_meter(l, "late-hops", channel, count, (double)reading->totals.late_hops);
            write_meter(l, "clipped-samples", channel, count, (double)reading->totals.clipped_samples);
            write_meter(l, "invalid-samples", channel, count, (double)reading->totals.invalid_samples);
        }
        deliver(to, topic, l);
    }
}

static void send_readings(const audience *to, const feed *f)
{
    letter l;
    begin_letter(&l, to, f->config->name);
    if (anyone_has(to, TOPIC_STATE)) {
        const feed_summary summary = feed_summarise(to->station, f);
        WRITE(&l, "state", "ss", summary.condition, summary.notes);
        deliver(to, TOPIC_STATE, &l);
    }
    if (anyone_has(to, TOPIC_METERS)) {
        send_meters(to, TOPIC_METERS, &l, f);
    }
    if (anyone_has(to, TOPIC_FLOAT_METERS)) {
        send_meters(to, TOPIC_FLOAT_METERS, &l, f);
    }
}

static void drop_expired(subscribers *all, double now)
{
    for (size_t i = all->count; i-- > 0;) {
        if (!topics_of(&all->list[i], now)) {
            all->list[i] = all->list[--all->count];
        }
    }
}

static subscriber *find(subscribers *all, const net_address *who)
{
    for (size_t i = 0; i < all->count; i++) {
        if (address_equal(&all->list[i].address, who)) {
            return &all->list[i];
        }
    }
    return NULL;
}

static void set_expiry(subscriber *who, unsigned topics, double expiry)
{
    for (unsigned t = 0; who && t < TOPIC_COUNT; t++) {
        who->expiry[t] = topics >> t & 1 ? expiry : who->expiry[t];
    }
}

/* One renewal can bring hundreds of packets, so a flood of renewals must not bring a flood of those. */
static unsigned topics_to_brief(subscriber *who, unsigned topics, double now)
{
    unsigned due = 0;
    for (unsigned t = 0; t < TOPIC_COUNT; t++) {
        if ((topics >> t & 1) && (who->expiry[t] <= now || now - who->briefed_at[t] >= 1)) {
            who->briefed_at[t] = now;
            due |= 1U << t;
        }
    }
    return due;
}

bool subscribers_add(subscribers *all, const station *s, const net_address *who, unsigned topics,
                     double seconds)
{
    const double now = steady_seconds();
    drop_expired(all, now);
    subscriber *member = find(all, who);
    if (!member && all->count == MOST_SUBSCRIBERS) {
        return false;
    }
    if (!member) {
        member = &all->list[all->count++];
        *member = (subscriber){.address = *who};
    }
    const unsigned due = topics_to_brief(member, topics, now);
    set_expiry(member, topics, now + seconds);

    audience to = {all, member, now, .station = s};
    osc_aliases_find(&to.aliases, s);
    letter l;
    if (due & TOPIC_ALARMS) {
        begin_letter(&l, &to, "");
        send_alarm_state(&to, &l, ALARM_JACK_LOST, &s->monitor.jack_lost);
    }
    for (size_t i = 0; due && i < s->feed_count; i++) {
        begin_letter(&l, &to, s->feeds[i]->config->name);
        for (alarm_kind kind = 0; (due & TOPIC_ALARMS) && kind < FEED_ALARM_COUNT; kind++) {
            send_alarm_state(&to, &l, kind, &s->feeds[i]->monitor.alarms[kind]);
        }
        if (due & TOPIC_PARAMETERS) {
            send_parameters(&to, s->feeds[i], NULL);
        }
    }
    return true;
}

void subscribers_remove(subscribers *all, const net_address *who, unsigned topics)
{
    set_expiry(find(all, who), topics, 0);
}

void subscribers_publish(subscribers *all, const station *s, double now)
{
    drop_expired(all, now);
    audience to = {all, NULL, now, .station = s};
    osc_aliases_find(&to.aliases, s);
    for (const alarm_event *event;
         (event = alarm_events_next(&s->monitor.events, &all->events_seen)) != NULL;) {
        letter l;
        begin_letter(&l, &to, event->feed);
        send_alarm(&to, &l, event->kind, event->raised, event->symptom.message);
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        told_feed *told = subscribers_told(all, s, f);
        if (anyone_has(&to, TOPIC_PARAMETERS)) {
            send_parameters(&to, f, told->announced ? &told->tuning : NULL);
        }
        told->tuning = f->live;
        told->announced = true;
        if (all->count > 0) {
            send_readings(&to, f);
        }
    }
}
