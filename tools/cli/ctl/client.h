/* An OSC conversation with one daemon. */
#ifndef UNCLIP_CTL_CLIENT_H
#define UNCLIP_CTL_CLIENT_H

#include "common/address.h"
#include "common/osc_packet.h"

#define MOST_LISTED_FEEDS 256
#define FEED_NAME_SIZE 64

typedef struct {
    int socket;
    char daemon[ADDRESS_TEXT_SIZE];
    double timeout;
    failure why; /* of the last call that failed */
} client;

bool client_open(client *c, const net_address *daemon, double timeout);
void client_close(client *c);

/* `feed` may be NULL, for all feeds. */
const char *client_address(char address[OSC_ADDRESS_SIZE], const char *feed, const char *name);

bool client_send(client *c, const osc_packet *packet);
/* Hands over the messages of one packet, if one comes within `seconds`. */
bool client_receive(client *c, double seconds, osc_handler *handler, void *context);

/* Returns true when it has all that it needs. */
typedef bool reply_handler(void *context, const osc_message *reply);

/* Sends the packet, again if need be, until the handler is satisfied by replies at `address`. Fails on a
 * refusal or a time-out. */
bool client_exchange(client *c, const osc_packet *packet, const char *address, reply_handler *handler,
                     void *context);
/* The same, for a message without arguments that is answered at its own address. */
bool client_ask(client *c, const char *address, reply_handler *handler, void *context);
/* The same, for a request that is answered by /unclip/done. */
bool client_request(client *c, const osc_packet *packet);

typedef struct {
    char names[MOST_LISTED_FEEDS][FEED_NAME_SIZE];
    unsigned channels[MOST_LISTED_FEEDS];
    size_t count;
} feed_list;

/* All feeds, or the one that is named. */
bool client_list_feeds(client *c, const char *only, feed_list *list);

/* For an answer in parts: whether this one is number `index`, and if so whether it is the last. */
bool reply_is_part(const osc_message *reply, size_t index, bool *last);

#endif
