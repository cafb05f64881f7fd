/* Times a worker's repair before it goes on air. */
#ifndef UNCLIP_LOAD_PROBE_H
#define UNCLIP_LOAD_PROBE_H

#include "audio/pipeline.h"

/* The share of a core that a worker needs while every hop is damaged, or 0 if there is no memory to try. */
double load_probe(const pipeline_config *audio, const unclip_settings *settings);

#endif
