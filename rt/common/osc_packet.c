#include "common/osc_packet.h"

#include <arpa/inet.h>
#include <lo/lo.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

/* The time tag 1 means "at once". */
static const char bundle_header[16] = "#bundle\0\0\0\0\0\0\0\0\1";

enum {
    WORD = 4,
    BUNDLE_MARK_SIZE = 8
};

typedef struct {
    lo_message parsed[OSC_MOST_MESSAGES]; /* NULL for one whose arguments cannot be read */
    const char *addresses[OSC_MOST_MESSAGES];
    size_t count;
} contents;

static size_t padded_length(const char *text, size_t size)
{
    return (strnlen(text, size) / WORD + 1) * WORD;
}

static bool add_message(contents *found, char *bytes, size_t size)
{
    const size_t types = padded_length(bytes, size);
    const bool typed = types < size && bytes[types] == ',';
    if (found->count == OSC_MOST_MESSAGES || bytes[0] != '/' || types > size ||
        (typed && types + padded_length(bytes + types, size - types) > size)) {
        return false;
    }
    /* An unknown type hides where the arguments lie, but not where the message ends. Blobs count as unknown:
     * nothing here takes them, and liblo 0.31 reads a blob's size without checking that it is there. */
    const bool readable = typed && !bytes[types + 1 + strspn(bytes + types + 1, "ihfdsScmtTFNI")];
    lo_message message = readable ? lo_message_deserialise(bytes, size, NULL) : NULL;
    /* Early senders write no type string, so a bare address has no arguments. */
    message = types == size ? lo_message_new() : message;
    found->parsed[found->count] = message;
    found->addresses[found->count++] = bytes;
    return message || (!readable && types < size);
}

static bool add_packet(contents *found, char *bytes, size_t size)
{
    size_t ends[OSC_DEEPEST_BUNDLE]; /* of the bundles that are open */
    size_t depth = 0;
    size_t at = 0;
    for (size_t length = size;;) {
        if (length == 0 || length % WORD != 0) {
            return false;
        }
        if (length >= sizeof bundle_header && memcmp(bytes + at, bundle_header, BUNDLE_MARK_SIZE) == 0) {
            if (depth == OSC_DEEPEST_BUNDLE) {
                return false;
            }
            ends[depth++] = at + length;
            at += sizeof bundle_header;
        } else if (add_message(found, bytes + at, length)) {
            at += length;
        } else {
            return false;
        }
        while (depth > 0 && at == ends[depth - 1]) {
            depth--;
        }
        if (depth == 0) {
            return true;
        }
        uint32_t prefix = 0;
        memcpy(&prefix, bytes + at, WORD);
        at += WORD;
        length = ntohl(prefix);
        if (length > ends[depth - 1] - at) {
            return false;
        }
    }
}

/* Arguments are aligned to 4 bytes only, so they are copied out, not read through liblo's union. */
static osc_argument convert(char type, const void *data)
{
    union {
        int32_t i;
        int64_t h;
        float f;
        double d;
    } value;
    switch (type) {
    case LO_INT32:
    case LO_FLOAT:
        memcpy(&value, data, sizeof value.i);
        return (osc_argument){.kind = OSC_NUMBER, .number = type == LO_FLOAT ? value.f : (double)value.i};
    case LO_INT64:
    case LO_DOUBLE:
        memcpy(&value, data, sizeof value.h);
        return (osc_argument){.kind = OSC_NUMBER, .number = type == LO_DOUBLE ? value.d : (double)value.h};
    case LO_TRUE:
    case LO_FALSE:
        return (osc_argument){.kind = OSC_BOOLEAN, .number = type == LO_TRUE};
    case LO_STRING:
    case LO_SYMBOL:
        return (osc_argument){.kind = OSC_TEXT, .text = data};
    default:
        return (osc_argument){.kind = OSC_OTHER};
    }
}

static void hand_over(const char *address, lo_message parsed, osc_handler *handler, void *context)
{
    osc_message message = {.address = address, .count = parsed ? (size_t)lo_message_get_argc(parsed) : 1};
    lo_arg **values = parsed && message.count > 0 ? lo_message_get_argv(parsed) : NULL;
    for (size_t i = 0; values && i < message.count && i < OSC_KEPT_ARGUMENTS; i++) {
        message.arguments[i] = convert(lo_message_get_types(parsed)[i], values[i]);
    }
    handler(context, &message);
}

bool osc_packet_read(const void *bytes, size_t size, osc_handler *handler, void *context)
{
    _Alignas(WORD) char copy[OSC_LARGEST_PACKET];
    if (size > sizeof copy) {
        return false;
    }
    contents found = {.count = 0};
    const bool valid = add_packet(&found, memcpy(copy, bytes, size), size);
    for (size_t i = 0; i < found.count; i++) {
        if (valid) {
            hand_over(found.addresses[i], found.parsed[i], handler, context);
        }
        if (found.parsed[i]) {
            lo_message_free(found.parsed[i]);
        }
    }
    return valid;
}

static bool append(osc_packet *packet, const char *address, lo_message message)
{
    if (packet->count == 0) {
        memcpy(packet->bytes, bundle_header, sizeof bundle_header);
        packet->size = sizeof bundle_header;
    }
    const size_t length = lo_message_length(message, address);
    if (packet->count == OSC_MOST_MESSAGES || packet->size + WORD + length > sizeof packet->bytes) {
        return false;
    }
    const uint32_t prefix = htonl((uint32_t)length);
    memcpy(packet->bytes + packet->size, &prefix, WORD);
    lo_message_serialise(message, address, packet->bytes + packet->size + WORD, NULL);
    packet->size += WORD + length;
    packet->count++;
    return true;
}

bool osc_packet_add(osc_packet *packet, const char *address, const char *types, ...)
{
    lo_message message = lo_message_new();
    if (!message) {
        return false;
    }
    int error = 0;
    va_list values;
    va_start(values, types);
    for (; *types && !error; types++) {
        if (*types == LO_INT32) {
            error = lo_message_add_int32(message, va_arg(values, int));
        } else if (*types == LO_STRING) {
            error = lo_message_add_string(message, va_arg(values, const char *));
        } else {
            const double number = va_arg(values, double);
            error = *types == LO_FLOAT ? lo_message_add_float(message, (float)number)
                                       : lo_message_add_double(message, number);
        }
    }
    va_end(values);
    const bool added = !error && append(packet, address, message);
    lo_message_free(message);
    return added;
}

const void *osc_packet_bytes(const osc_packet *packet, size_t *size)
{
    const size_t skipped = packet->count == 1 ? sizeof bundle_header + WORD : 0;
    *size = packet->size - skipped;
    return packet->bytes + skipped;
}
