/* An output file that appears whole or not at all, whatever happens to the disk or the process. */
#ifndef UNCLIP_SAFE_FILE_H
#define UNCLIP_SAFE_FILE_H

#include "common/failure.h"

#include <stdint.h>
#include <stdio.h>

typedef struct safe_file {
    int fd;
    const char *name; /* for messages; not owned */
    bool is_stream;   /* standard output, a pipe or a device: written in place, and in order */
    char *target;
    char *draft;            /* the name that it has meanwhile, where the file system needs one */
    struct safe_file *next; /* among those with a draft */
} safe_file;

/* Whether `path` is "-", or exists and is neither a file nor a folder. */
bool is_stream_path(const char *path);

/* `path` must outlive the file, which must not move. Close it whether this succeeds or not. */
bool safe_file_open(safe_file *file, const char *path, failure *why);
bool safe_file_write(safe_file *file, const void *bytes, size_t size, failure *why);
bool safe_file_write_at(safe_file *file, uint64_t offset, const void *bytes, size_t size, failure *why);
/* Puts the file on the disk, then in the place of any earlier one. */
bool safe_file_commit(safe_file *file, failure *why);
/* Without a commit, this leaves no trace. */
void safe_file_close(safe_file *file);

/* All of those steps, for what `print` writes. */
bool safe_file_print(const char *path, void (*print)(FILE *to, const void *context), const void *context,
                     failure *why);

/* For a process that is about to die: removes what is unfinished, and lets nothing more be committed. */
void safe_file_abandon_all(void);

#endif
