/* OSC packets to and from plain structures. liblo codes the messages; bundles are walked here, since its
 * server would queue and nest them without limit. */
#ifndef UNCLIP_OSC_PACKET_H
#define UNCLIP_OSC_PACKET_H

#include <stdbool.h>
#include <stddef.h>

enum {
    OSC_LARGEST_PACKET = 8192,
    OSC_MOST_MESSAGES = 64, /* in one packet */
    OSC_DEEPEST_BUNDLE = 4,
    OSC_KEPT_ARGUMENTS = 4,
    OSC_ADDRESS_SIZE = 160
};

typedef struct {
    enum {
        OSC_OTHER,
        OSC_NUMBER,  /* i, h, f or d */
        OSC_BOOLEAN, /* T or F, as 1 or 0 in `number` */
        OSC_TEXT     /* s or S */
    } kind;
    double number;
    const char *text;
} osc_argument;

typedef struct {
    const char *address;
    size_t count; /* may be more than are kept */
    osc_argument arguments[OSC_KEPT_ARGUMENTS];
} osc_message;

/* The message lasts only for the call. */
typedef void osc_handler(void *context, const osc_message *message);

/* Hands over each message in order. If any part is malformed or past the limits, it hands over none and
 * returns false. Time tags are ignored. */
bool osc_packet_read(const void *bytes, size_t size, osc_handler *handler, void *context);

/* Starts zeroed. One message is sent bare, and several as a bundle. */
typedef struct {
    unsigned char bytes[OSC_LARGEST_PACKET];
    size_t size, count;
} osc_packet;

/* `types` has 'i' for an int, 'f' or 'd' for a double, and 's' for a string. False if there is no room. */
bool osc_packet_add(osc_packet *packet, const char *address, const char *types, ...);
const void *osc_packet_bytes(const osc_packet *packet, size_t *size);

#endif
