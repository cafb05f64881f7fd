#include "common/url.h"

#include "common/text.h"
#include "common/values.h"

#include <glib.h>
#include <string.h>

#define SCHEMES "http|https|rtp|udp|srt"
/* The query's settings that say how to connect. Any other may be a key or a token. */
#define OPEN_SETTINGS                                                                                        \
    "mode|latency|rcvlatency|pbkeylen|transtype|pkt_size|localaddr|localport|sources|buffer_size|fifo_size|" \
    "reuse|timeout|sid|type"

static bool is_one_of(const char *words, const char *text, size_t length)
{
    g_autofree char *word = g_strndup(text, length);
    uint32_t index = 0;
    return choice_find(words, word, &index);
}

bool is_url(const char *text)
{
    const size_t length = strspn(text, G_CSET_a_2_z G_CSET_A_2_Z);
    return length > 0 && g_str_has_prefix(text + length, "://");
}

bool url_is_session_file(const char *url)
{
    return g_str_has_prefix(url, "file:///") && g_str_has_suffix(url, ".sdp");
}

bool url_check(const char *url, failure *why)
{
    if (url_is_session_file(url)) {
        return true;
    }
    if (!is_url(url) || !is_one_of(SCHEMES, url, strcspn(url, ":"))) {
        return FAIL(why,
                    "source takes an address that starts with http://, https://, rtp://, udp:// or srt://, "
                    "or file:///PATH.sdp");
    }
    if (strpbrk(url, " \t")) {
        return FAIL(why, "source has a space in its address; write it as %%20");
    }
    const char *host = strstr(url, "//") + 2;
    const char *end = host + strcspn(host, "/?#");
    const char *user_end = memrchr(host, '@', (size_t)(end - host));
    host = user_end ? user_end + 1 : host;
    const char *port = host + strcspn(host, *host == '[' ? "]" : ":");
    port = port < end ? memchr(port, ':', (size_t)(end - port)) : NULL;
    char *digits_end = NULL;
    const guint64 number = port ? g_ascii_strtoull(port + 1, &digits_end, 10) : 0;
    if (port && (digits_end != end || number < 1 || number > UINT16_MAX)) {
        return FAIL(why, "source's port is not a number from 1 to 65535; in a password, write / ? # as "
                         "%%2F %%3F %%23");
    }
    if (g_ascii_tolower(*url) == 'h') {
        return (host < end && host != port) || FAIL(why, "source has no host in its address");
    }
    return port || FAIL(why, "source needs a port, as in rtp://239.0.0.1:5004");
}

/* Adds `length` bytes of an address, from after its "//", to `to`. */
static void append_masked(char *to, size_t size, const char *at, size_t length)
{
    const char *end = at + length;
    /* The last '@' counts, even past a '/', since a password may be typed without its escapes. */
    const size_t authority = MIN(length, strcspn(at, "/?#"));
    const char *colon = memchr(at, ':', authority);
    const size_t before_query = MIN(length, strcspn(at, "?"));
    const char *user_end = memrchr(at, '@', colon ? before_query : authority);
    if (user_end) {
        text_append(to, size, "%.*s" URL_MASK, colon && colon < user_end ? (int)(colon - at) + 1 : 0, at);
        at = user_end;
    }
    const char *query = memchr(at, '?', (size_t)(end - at));
    text_append(to, size, "%.*s", (int)((query ? query : end) - at), at);
    while (query) {
        const char *name = query + 1;
        const char *next = memchr(name, '&', (size_t)(end - name));
        const char *stop = next ? next : end;
        const char *equals = memchr(name, '=', (size_t)(stop - name));
        const bool open = equals && is_one_of(OPEN_SETTINGS, name, (size_t)(equals - name));
        const char *shown = open ? stop : equals ? equals + 1 : name;
        text_append(to, size, "%.*s%s", (int)(shown - query), query, shown < stop ? URL_MASK : "");
        query = next;
    }
}

/* An address ends at any of `ends`. */
static void mask(const char *text, const char *ends, char *to, size_t size)
{
    *to = 0;
    for (const char *slashes; (slashes = strstr(text, "//")) != NULL;) {
        text_append(to, size, "%.*s//", (int)(slashes - text), text);
        const size_t length = strcspn(slashes + 2, ends);
        append_masked(to, size, slashes + 2, length);
        text = slashes + 2 + length;
    }
    text_append(to, size, "%s", text);
}

void url_mask(const char *url, char *to, size_t size)
{
    mask(url, "", to, size);
}

void url_mask_within(char *text, size_t size)
{
    char masked[URL_SIZE];
    mask(text, " ", masked, sizeof masked);
    text_format(text, size, "%s", masked);
}
