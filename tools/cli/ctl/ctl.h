#ifndef UNCLIP_CTL_H
#define UNCLIP_CTL_H

/* `unclip ctl`: talks to a running unclipd. argv[0] is "ctl". Returns the exit status. */
int ctl_main(int argc, char **argv);

#endif
