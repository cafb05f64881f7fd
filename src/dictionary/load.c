/* Dictionaries from and to files. */
#include "dictionary.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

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

/* Closes the file, and leaves the first failure's cause in errno. */
static bool write_whole(const unclip_dictionary *dictionary, FILE *file, bool to_disk)
{
    const size_t size = unclip_dictionary_size(dictionary);
    const bool written = fwrite(dictionary, 1, size, file) == size && fflush(file) == 0 &&
                         (!to_disk || fsync(fileno(file)) == 0);
    const int cause = errno;
    const bool closed = fclose(file) == 0;
    errno = written ? errno : cause;
    return written && closed;
}

static unclip_status replace(const unclip_dictionary *dictionary, const char *path, const struct stat *old)
{
    char *draft = NULL;
    FILE *file = NULL;
    for (unsigned attempt = 0; !file && (attempt == 0 || errno == EEXIST); attempt++) {
        free(draft);
        if (asprintf(&draft, "%s.%u.part", path, attempt) < 0) {
            return UNCLIP_ERR_NOMEM;
        }
        file = fopen(draft, "wbxe");
    }
    if (file && old) {
        (void)fchmod(fileno(file), old->st_mode & ALLPERMS);
    }
    const bool saved = file && write_whole(dictionary, file, true) && rename(draft, path) == 0;
    const int cause = errno;
    if (file && !saved) {
        remove(draft);
    }
    free(draft);
    errno = cause;
    return saved ? UNCLIP_OK : UNCLIP_ERR_IO;
}

unclip_status unclip_dictionary_save(const unclip_dictionary *dictionary, const char *path)
{
    if (!dictionary || !path) {
        return UNCLIP_ERR_ARGUMENT;
    }
    struct stat old;
    if (lstat(path, &old) != 0) {
        return replace(dictionary, path, NULL);
    }
    if (S_ISREG(old.st_mode)) {
        return replace(dictionary, path, &old);
    }
    FILE *file = fopen(path, "wbe");
    return file && write_whole(dictionary, file, false) ? UNCLIP_OK : UNCLIP_ERR_IO;
}

void unclip_dictionary_free(unclip_dictionary *dictionary)
{
    free(dictionary);
}
