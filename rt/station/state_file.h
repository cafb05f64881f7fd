/* The live changes, kept as an INI file of what differs from the configuration. */
#ifndef UNCLIP_STATE_FILE_H
#define UNCLIP_STATE_FILE_H

#include "station/station.h"

/* Both do nothing if the configuration names no state file. Neither can stop the daemon: a file that
 * cannot be read is set aside, with a warning. */
void state_file_load(station *s);
bool state_file_save(const station *s, failure *why);

#endif
