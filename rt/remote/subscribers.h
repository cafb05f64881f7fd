/* The controllers that asked to be kept informed, and what is sent to them. */
#ifndef UNCLIP_SUBSCRIBERS_H
#define UNCLIP_SUBSCRIBERS_H

#include "common/address.h"
#include "common/osc_packet.h"
#include "station/station.h"

#define MOST_SUBSCRIBERS 16
#define ECHO_SECONDS 2

enum {
    TOPIC_METERS = 1,
    TOPIC_ALARMS = 2,
    TOPIC_PARAMETERS = 4,
    TOPIC_FLOAT_METERS = 8, /* the meters for Pure Data, which reads no doubles */
    TOPIC_STATE = 16,
    TOPIC_COUNT = 5,
    USUAL_TOPICS = TOPIC_METERS | TOPIC_ALARMS | TOPIC_PARAMETERS,
    ALL_TOPICS = (1 << TOPIC_COUNT) - 1
};

typedef struct {
    net_address address;
    double expiry[TOPIC_COUNT], briefed_at[TOPIC_COUNT];
} subscriber;

/* What controllers have been told about a feed. */
typedef struct {
    char name[NAME_SIZE];
    bool announced;
    tuning tuning;       /* as subscribers know it, once announced */
    double echoes_until; /* a threshold that was sent may come back until then */
} told_feed;

/* Starts zeroed, but for `socket`. */
typedef struct {
    int socket;
    subscriber list[MOST_SUBSCRIBERS];
    size_t count;
    uint64_t events_seen;
    told_feed told[MOST_FEEDS]; /* by the feed's place */
} subscribers;

/* Never waits: a packet that does not fit the socket's buffer is dropped, as the network might drop it. */
void osc_send(int socket, const osc_packet *packet, const net_address *to);

told_feed *subscribers_told(subscribers *all, const station *s, const feed *f);

/* Starts or renews, and sends the present alarms and parameters, at most once a second. False if the
 * list is full. */
bool subscribers_add(subscribers *all, const station *s, const net_address *who, unsigned topics,
                     double seconds);
void subscribers_remove(subscribers *all, const net_address *who, unsigned topics);

/* Once a tick: sends meters and states, and the alarms and parameters that changed. */
void subscribers_publish(subscribers *all, const station *s, double now);

#endif
