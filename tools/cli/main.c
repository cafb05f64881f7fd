#include "commands.h"
#include "support/message.h"
#include "unclip.h"

#if UNCLIP_HAVE_CTL
#include "ctl.h"
#endif

#include <sndfile.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *purpose;
} commands[] = {
    {"restore", restore_main, "Repair clipped audio in files or a pipe"},
    {"scan", scan_main, "Report where, how and how badly files are clipped"},
    {"degrade", degrade_main, "Clip clean audio, to test a repair"},
    {"compare", compare_main, "Measure how close audio is to the clean original"},
    {"learn", learn_main, "Learn a dictionary from clean or damaged audio"},
    {"dictionary", dictionary_main, "Show a dictionary's facts, and draw its atoms"},
    {"bench", bench_main, "Tell how many channels this machine repairs in real time"},
#if UNCLIP_HAVE_CTL
    {"ctl", ctl_main, "Control and watch a running unclipd"},
#endif
#if UNCLIP_HAVE_REPORT
    {"report", report_main, "Print what happened to unclipd's feeds, from its history"},
#endif
};

#define COMMAND_COUNT (sizeof commands / sizeof *commands)

static void print_help(FILE *to)
{
    fputs("Usage: unclip COMMAND [OPTIONS] FILES\n\nRepairs clipped audio.\n\nCommands:\n", to);
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        fprintf(to, "  %-11s %s\n", commands[i].name, commands[i].purpose);
    }
    fputs("\nExamples:\n"
          "  unclip restore interview.wav repaired.wav\n"
          "  unclip scan archive/\n"
          "  unclip degrade --sdr 10 clean.wav clipped.wav\n"
          "  unclip compare clean.wav clipped.wav repaired.wav\n"
          "  unclip dictionary broadcast\n"
          "\n`unclip COMMAND --help` gives a command's options, and `unclip --version` the kernels in use.\n",
          to);
}

static int run_command(const char *name, int argc, char **argv)
{
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(name, commands[i].name) == 0) {
            return commands[i].run(argc, argv);
        }
    }
    say(NULL, "\"%s\" is not a command; `unclip --help` lists them", name);
    return EXIT_WRONG_CALL;
}

static int run(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return EXIT_WRONG_CALL;
    }
    const char *word = argv[1];
    if (strcmp(word, "help") == 0 && argc > 2) {
        char flag[] = "--help";
        return run_command(argv[2], 2, (char *[]){argv[2], flag, NULL});
    }
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        print_help(stdout);
        return EXIT_DONE;
    }
    if (strcmp(word, "--version") == 0) {
        printf("unclip %s (%s kernels, %s)\n", unclip_version(), unclip_kernels_name(), sf_version_string());
        return EXIT_DONE;
    }
    return run_command(word, argc - 1, argv + 1);
}

int main(int argc, char **argv)
{
    const int status = run(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        failure why;
        failure_about(&why, "standard output", "cannot write the report");
        say_problem(&why);
        return EXIT_FAILED;
    }
    return status;
}
