/* The running daemon: its listeners, its signals and its main loop. */
#ifndef UNCLIP_SERVICE_H
#define UNCLIP_SERVICE_H

#include "config/config.h"

/* Takes the configuration over, runs until SIGINT or SIGTERM, and returns the exit status. */
int service_run(config *c, config_source *source);

#endif
