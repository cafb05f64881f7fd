/* Dictionaries from files. */
#include "dictionary.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

unclip_status unclip_dictionary_load(unclip_dictionary **out, const char *path)
{
    if (!out) {
        return UNCLIP_ERR_ARGUMENT;
    }
    *out = NULL;
    if (!path) {
        return UNCLIP_ERR_ARGUMENT;
    }
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return UNCLIP_ERR_IO;
    }
    /* One byte past the limit tells a file that is too long. Pages that stay untouched cost nothing. */
    const size_t room = UNCLIP_MAX_DICTIONARY_BYTES + 1;
    unsigned char *bytes = malloc(room);
    unclip_status status = UNCLIP_ERR_NOMEM;
    if (bytes) {
        const size_t size = fread(bytes, 1, room, file);
        status = ferror(file) ? UNCLIP_ERR_IO : unclip_dictionary_parse(out, bytes, size);
    }
    const int cause = errno;
    free(bytes);
    fclose(file);
    errno = cause;
    return status;
}

void unclip_dictionary_free(unclip_dictionary *dictionary)
{
    free(dictionary);
}
