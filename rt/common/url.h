/* The addresses of streams, which may hold passwords. */
#ifndef UNCLIP_URL_H
#define UNCLIP_URL_H

#include "common/failure.h"

#define URL_SIZE 2048
#define URL_MASK "***"

/* Whether the text starts with "SCHEME://". */
bool is_url(const char *text);

/* Whether `source` can watch it. The reason never repeats the address. */
bool url_check(const char *url, failure *why);
/* Whether it names a local session description (SDP), in place of a server. */
bool url_is_session_file(const char *url);

/* Copies an address with URL_MASK for its password, and for each value in its query that may be a secret. */
void url_mask(const char *url, char *to, size_t size);
/* The same in place, for every address in a message. */
void url_mask_within(char *text, size_t size);

#endif
