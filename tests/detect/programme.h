/* One piece of music, clean and clipped, as a group's fixture. */
#ifndef UNCLIP_TEST_PROGRAMME_H
#define UNCLIP_TEST_PROGRAMME_H

#include "feed.h"

#define LENGTH (2 * SECOND)
#define LEVEL 0.4F

extern float *clean;
extern float *clipped;

int make_programme(void **state);
int free_programme(void **state);

#endif
