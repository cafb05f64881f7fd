/* A command that is stopped leaves no unfinished file. */
#ifndef UNCLIP_CLI_SIGNAL_GUARD_H
#define UNCLIP_CLI_SIGNAL_GUARD_H

/* Call it once, before any thread starts. */
void guard_against_signals(void);

#endif
