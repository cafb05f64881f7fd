/* Other programs, started by the daemon. */
#ifndef UNCLIP_CHILD_H
#define UNCLIP_CHILD_H

#include <sys/types.h>

/* Starts `arguments[0]`, found on PATH, in a process group of its own, and with none of the daemon's signal
 * settings, priority or open files. Its descriptor i is `files[i]`, or /dev/null for -1. Returns 0 or an
 * error number. */
int child_spawn(pid_t *pid, char *const *arguments, char *const *environment, const int *files,
                int file_count);

#endif
