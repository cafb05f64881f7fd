/* IPv4 and IPv6 addresses and networks, as people write them. */
#ifndef UNCLIP_ADDRESS_H
#define UNCLIP_ADDRESS_H

#include "common/text.h"

#include <netinet/in.h>
#include <stdint.h>

#define DEFAULT_OSC_PORT "9733"
#define ADDRESS_TEXT_SIZE 64

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} net_address;

typedef struct {
    struct in6_addr prefix; /* IPv4 is held in its mapped form */
    unsigned bits;
} network;

/* Reads "[HOST:]PORT", with an IPv6 host in brackets and 127.0.0.1 for none. A host's name, other than
 * "localhost", is accepted only with `look_up`, since that can take long. */
bool address_parse(net_address *address, const char *text, bool look_up, failure *why);
void address_format(const net_address *address, char text[ADDRESS_TEXT_SIZE]);

socklen_t address_size(const net_address *address);
uint16_t address_port(const net_address *address);
void address_set_port(net_address *address, uint16_t port);
bool address_equal(const net_address *a, const net_address *b);
bool address_is_loopback(const net_address *address);
/* True for any address of this machine. */
bool address_is_local(const net_address *address);

/* A bound, non-blocking socket of that type, or -1. */
int address_bind(const net_address *address, int type, failure *why);

/* Reads "192.0.2.0/24", "2001:db8::/32" or a single host. */
bool network_parse(network *net, const char *text, failure *why);
bool network_contains(const network *net, const net_address *address);

#endif
