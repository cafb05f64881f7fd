#include "remote/subscribers.h"

#include "base/clock.h"

#include <sys/socket.h>

void osc_send(int socket, const osc_packet *packet, const net_address *to)
{
    size_t size = 0;
    const void *bytes = osc_packet_bytes(packet, &size);
    if (packet->count > 0) {
        sendto(socket, bytes, size, MSG_DONTWAIT, &to->any, address_size(to));
    }
}

told_feed *subscribers_told(subscribers *all, const station *s, const feed *f)
{
    told_feed *told = all->told;
    while (s->feeds[told - all->told] != f) {
        told++;
    }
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

static void deliver(const audience *to, unsigned topic, osc_packet *packet)
{
    for (size_t i = 0; i < to->all->count; i++) {
        if (has_topic(to, i, topic)) {
            osc_send(to->all->socket, packet, &to->all->list[i].address);
        }
    }
    packet->count = packet->size = 0;
}

/* `feed_name` is empty for the daemon's own alarm. */
static void send_alarm(const audience *to, const char *feed_name, alarm_kind kind, bool raised,
                       const char *message)
{
    char address[OSC_ADDRESS_SIZE];
    text_format(address, sizeof address, "/unclip%s%s/alarm/%s", *feed_name ? "/feed/" : "", feed_name,
                alarm_name(kind));
    osc_packet packet = {.count = 0};
    osc_packet_add(&packet, address, "fs", (double)raised, message);
    deliver(to, TOPIC_ALARMS, &packet);
}

static void send_alarm_state(const audience *to, const char *feed_name, alarm_kind kind,
                             const alarm_state *alarm)
{
    send_alarm(to, feed_name, kind, alarm->raised, alarm->raised ? alarm->latest.message : "");
}

static void send_value(const audience *to, const char *prefix, const feed *f, control which)
{
    char address[OSC_ADDRESS_SIZE];
    osc_packet packet = {.count = 0};
    const double value = tuning_get(&f->live, which);
    text_format(address, sizeof address, "%s/%s", prefix, control_name(which));
    osc_packet_add(&packet, address, "f", value);
    deliver(to, TOPIC_PARAMETERS, &packet);
    if (which < UNCLIP_PARAM_COUNT && !control_is_switch(which)) {
        text_format(address, sizeof address, "%s/%s/norm", prefix, control_name(which));
        osc_packet_add(&packet, address, "f", unclip_settings_to_norm(&f->live.settings, which, value));
        deliver(to, TOPIC_PARAMETERS, &packet);
    }
}

/* With `known` NULL, it sends them all. */
static void send_parameters(const audience *to, const station *s, const feed *f, const tuning *known)
{
    char prefix[OSC_ADDRESS_SIZE];
    text_format(prefix, sizeof prefix, "/unclip/feed/%s", f->config->name);
    for (control which = 0; which < CONTROL_COUNT; which++) {
        /* While the negative threshold only follows, an echo of it must not pin it. */
        const bool follows = which == UNCLIP_THRESHOLD_NEGATIVE && !f->live.settings.negative_is_set;
        const bool absent = which == CONTROL_CUE && feed_config_ports(f->config, PORT_CUE) == 0;
        if (follows || absent || (known && !tuning_differs(known, &f->live, which))) {
            continue;
        }
        send_value(to, prefix, f, which);
        if (s->feed_count == 1) {
            send_value(to, "/unclip", f, which);
        }
        if (which == UNCLIP_THRESHOLD || which == UNCLIP_THRESHOLD_NEGATIVE) {
            subscribers_told(to->all, s, f)->echoes_until = to->now + ECHO_SECONDS;
        }
    }
}

/* Channel 0 stands for the feed as a whole. */
static const char *meter_address(char *address, const feed *f, const char *name, uint32_t channel)
{
    text_format(address, OSC_ADDRESS_SIZE, "/unclip/feed/%s/meter/%s%s%.0u", f->config->name, name,
                channel ? "/" : "", channel);
    return address;
}

static void send_meters(const audience *to, const station *s, const feed *f)
{
    char address[OSC_ADDRESS_SIZE];
    osc_packet packet = {.count = 0};
    for (uint32_t channel = 0; channel <= f->config->channels; channel++) {
        const channel_reading *reading = &f->meters.channels[channel ? channel - 1 : 0];
        for (meter m = 0; m < METER_COUNT; m++) {
            if (meter_table[m].of_feed == (channel == 0)) {
                osc_packet_add(&packet, meter_address(address, f, meter_table[m].osc, channel), "f",
                               reading->value[m]);
            }
        }
        /* Counts are doubles, which are exact to 2^53 and which Pure Data reads, unlike 64-bit integers. */
        if (channel == 0) {
            osc_packet_add(&packet, meter_address(address, f, "xruns", 0), "d", (double)s->jack.xruns);
        } else {
            osc_packet_add(&packet, meter_address(address, f, "kind", channel), "s",
                           unclip_kind_name(reading->detection.kind));
            osc_packet_add(&packet, meter_address(address, f, "late-hops", channel), "d",
                           (double)reading->totals.late_hops);
            osc_packet_add(&packet, meter_address(address, f, "clipped-samples", channel), "d",
                           (double)reading->totals.clipped_samples);
        }
        deliver(to, TOPIC_METERS, &packet);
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

    const audience to = {all, member, now};
    if (due & TOPIC_ALARMS) {
        send_alarm_state(&to, "", ALARM_JACK_LOST, &s->jack_lost);
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        for (alarm_kind kind = 0; (due & TOPIC_ALARMS) && kind < FEED_ALARM_COUNT; kind++) {
            send_alarm_state(&to, s->feeds[i]->config->name, kind, &s->feeds[i]->alarms[kind]);
        }
        if (due & TOPIC_PARAMETERS) {
            send_parameters(&to, s, s->feeds[i], NULL);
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
    const audience to = {all, NULL, now};
    for (const alarm_event *event; (event = alarm_events_next(&s->events, &all->events_seen)) != NULL;) {
        send_alarm(&to, event->feed, event->kind, event->raised, event->symptom.message);
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        const feed *f = s->feeds[i];
        told_feed *told = subscribers_told(all, s, f);
        if (anyone_has(&to, TOPIC_PARAMETERS)) {
            send_parameters(&to, s, f, told->announced ? &told->tuning : NULL);
        }
        told->tuning = f->live;
        told->announced = true;
        if (anyone_has(&to, TOPIC_METERS)) {
            send_meters(&to, s, f);
        }
    }
}
