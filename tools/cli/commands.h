/* The subcommands. Each takes its own name as argv[0], and returns the exit status. */
#ifndef UNCLIP_CLI_COMMANDS_H
#define UNCLIP_CLI_COMMANDS_H

int restore_main(int argc, char **argv);
int scan_main(int argc, char **argv);
int degrade_main(int argc, char **argv);
int compare_main(int argc, char **argv);
int bench_main(int argc, char **argv);
int learn_main(int argc, char **argv);
int dictionary_main(int argc, char **argv);
int report_main(int argc, char **argv);

#endif
