/* Draws a dictionary's atoms. */
#ifndef UNCLIP_CLI_ATOM_PICTURE_H
#define UNCLIP_CLI_ATOM_PICTURE_H

#include "support/message.h"
#include "unclip.h"

/* Writes a PNG of the atoms as they are at `rate_hz`. */
bool draw_atoms(const unclip_dictionary *dictionary, uint32_t rate_hz, const char *title, const char *path,
                failure *why);

#endif
