/* libsndfile keeps the reason why a file would not open in a global, so threads take turns at opening. */
#ifndef UNCLIP_CLI_SNDFILE_LOCK_H
#define UNCLIP_CLI_SNDFILE_LOCK_H

#include <sndfile.h>

void lock_sndfile(void);
void unlock_sndfile(void);

#endif
