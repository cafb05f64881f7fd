#include "common/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MAPPED_PREFIX_BYTES = 12
};

static bool read_digits(const char *text, unsigned long most, unsigned long *count)
{
    *count = strtoul(text, NULL, 10);
    return *text && text[strspn(text, "0123456789")] == 0 && *count <= most;
}

static bool parse_numeric_host(net_address *address, const char *host)
{
    memset(address, 0, sizeof *address);
    if (inet_pton(AF_INET, strcasecmp(host, "localhost") ? host : "127.0.0.1", &address->v4.sin_addr) == 1) {
        address->v4.sin_family = AF_INET;
        return true;
    }
    address->v6.sin6_family = AF_INET6;
    return inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1;
}

static bool look_up_host(net_address *address, const char *host, failure *why)
{
    struct addrinfo *found = NULL;
    const int error = getaddrinfo(host, NULL, &(struct addrinfo){.ai_socktype = SOCK_DGRAM}, &found);
    if (error) {
        return FAIL(why, "cannot find the host \"%s\": %s", host, gai_strerror(error));
    }
    memcpy(address, found->ai_addr,
           found->ai_addrlen < sizeof *address ? found->ai_addrlen : sizeof *address);
    freeaddrinfo(found);
    return true;
}

bool address_parse(net_address *address, const char *text, bool look_up, failure *why)
{
    const char *colon = strrchr(text, ':');
    unsigned long port = 0;
    if (!read_digits(colon ? colon + 1 : text, UINT16_MAX, &port) || port == 0) {
        return FAIL(why, "\"%s\" is not [HOST:]PORT with a port from 1 to 65535", text);
    }
    char host[256] = "127.0.0.1";
    if (colon) {
        const int brackets = text[0] == '[' && colon[-1] == ']';
        text_format(host, sizeof host, "%.*s", (int)(colon - text) - 2 * brackets, text + brackets);
    }
    if (!parse_numeric_host(address, host)) {
        if (!look_up) {
            return FAIL(why, "\"%s\" is not an IP address such as 127.0.0.1, 0.0.0.0 or [::1]", host);
        }
        if (!look_up_host(address, host, why)) {
            return false;
        }
    }
    address_set_port(address, (uint16_t)port);
    return true;
}

static bool is_v6(const net_address *address)
{
    return address->any.sa_family == AF_INET6;
}

static struct in6_addr host_of(const net_address *address)
{
    if (is_v6(address)) {
        return address->v6.sin6_addr;
    }
    struct in6_addr mapped = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}};
    memcpy(mapped.s6_addr + MAPPED_PREFIX_BYTES, &address->v4.sin_addr, sizeof address->v4.sin_addr);
    return mapped;
}

void address_format(const net_address *address, char text[ADDRESS_TEXT_SIZE])
{
    const struct in6_addr host = host_of(address);
    char name[INET6_ADDRSTRLEN] = "";
    const bool v4 = IN6_IS_ADDR_V4MAPPED(&host);
    inet_ntop(v4 ? AF_INET : AF_INET6, host.s6_addr + (v4 ? MAPPED_PREFIX_BYTES : 0), name, sizeof name);
    text_format(text, ADDRESS_TEXT_SIZE, v4 ? "%s:%d" : "[%s]:%d", name, address_port(address));
}

socklen_t address_size(const net_address *address)
{
    return is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

uint16_t address_port(const net_address *address)
{
    return ntohs(is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(net_address *address, uint16_t port)
{
    *(is_v6(address) ? &address->v6.sin6_port : &address->v4.sin_port) = htons(port);
}

bool address_equal(const net_address *a, const net_address *b)
{
    return network_contains(&(network){host_of(a), 128}, b) && address_port(a) == address_port(b);
}

bool address_is_loopback(const net_address *address)
{
    const struct in6_addr host = host_of(address);
    return IN6_IS_ADDR_LOOPBACK(&host) ||
           (IN6_IS_ADDR_V4MAPPED(&host) && host.s6_addr[MAPPED_PREFIX_BYTES] == IN_LOOPBACKNET);
}

bool address_is_local(const net_address *address)
{
    net_address any_port = *address;
    address_set_port(&any_port, 0);
    failure ignored;
    const int probe = address_bind(&any_port, SOCK_DGRAM, &ignored);
    return probe >= 0 && close(probe) == 0;
}

int address_bind(const net_address *address, int type, failure *why)
{
    const int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* For TCP this only skips TIME_WAIT. For UDP it would let two daemons share a port. */
    const int reuse = type == SOCK_STREAM;
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof reuse) == 0 &&
        bind(fd, &address->any, address_size(address)) == 0) {
        return fd;
    }
    const int error = errno;
    char text[ADDRESS_TEXT_SIZE];
    address_format(address, text);
    failure_set(why, "cannot listen on %s: %s", text, strerror(error));
    if (fd >= 0) {
        close(fd);
    }
    return -1;
}

bool network_parse(network *net, const char *text, failure *why)
{
    const size_t length = strcspn(text, "/");
    char host[INET6_ADDRSTRLEN + 1];
    text_format(host, sizeof host, "%.*s", (int)length, text);
    net_address address;
    const bool known = parse_numeric_host(&address, host);
    const unsigned long width = is_v6(&address) ? 128 : 32;
    unsigned long bits = width;
    if (!known || (text[length] && !read_digits(text + length + 1, width, &bits))) {
        return FAIL(why, "\"%s\" is not a network such as 192.0.2.0/24, or one IP address", text);
    }
    *net = (network){host_of(&address), (unsigned)(bits + 128 - width)};
    return true;
}

bool network_contains(const network *net, const net_address *address)
{
    const struct in6_addr host = host_of(address);
    const unsigned whole = net->bits / 8;
    const unsigned rest = net->bits % 8;
    return memcmp(host.s6_addr, net->prefix.s6_addr, whole) == 0 &&
           (rest == 0 || (host.s6_addr[whole] ^ net->prefix.s6_addr[whole]) >> (8 - rest) == 0);
}
