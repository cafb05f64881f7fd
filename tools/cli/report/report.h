/* The command `unclip report`. */
#ifndef UNCLIP_CLI_REPORT_H
#define UNCLIP_CLI_REPORT_H

int report_main(int argc, char **argv);

#endif
