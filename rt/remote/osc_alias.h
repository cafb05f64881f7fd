/* A feed's name may hold what an OSC address may not, so each feed also goes by a legal alias. */
#ifndef UNCLIP_OSC_ALIAS_H
#define UNCLIP_OSC_ALIAS_H

#include "station/station.h"

#define ALIAS_SIZE (NAME_SIZE + 16)

typedef struct {
    char of[MOST_FEEDS][ALIAS_SIZE]; /* in the station's order */
} osc_aliases;

/* A legal name is its own alias, and no two feeds share one. */
void osc_aliases_find(osc_aliases *aliases, const station *s);
/* The alias of a name that clashes with no other. */
void osc_legal_name(const char *name, char legal[NAME_SIZE]);

#endif
