#include "commands.h"

#include "print.h"
#include "support/arguments.h"
#include "support/json.h"
#include "times.h"

#include <math.h>

static const char help[] =
    "Usage: unclip report [OPTIONS] HISTORY\n"
    "\n"
    "Prints what happened to each feed, from the file that unclipd keeps with `history = FILE`. The daemon\n"
    "may be running. Time in which it recorded nothing is shown as unknown.\n"
    "\n"
    "Examples:\n"
    "  unclip report --from 22:00 --to 06:00 history.db\n"
    "  unclip report --from 7d --csv history.db > week.csv\n"
    "\n"
    "Options:\n"
    "  --from TIME              Start of the span (default: the last 24 hours that were recorded)\n"
    "  --to TIME                Its end (default: now)\n"
    "  --feed NAME              Only this feed\n"
    "  --json                   Print JSON\n"
    "  --csv                    Print CSV\n"
    "  --meters STEP            Add meters to the JSON, or print them as the CSV; a step such as 1min or 1h\n"
    "\n"
    "A TIME is 22:00, 2031-05-17, '2031-05-17 22:00', or an age such as 90min, 12h or 7d. It is local time,\n"
    "unless it ends in Z or an offset.\n";

#define LONGEST_STEP 86400

static bool parse_step(const char *text, bool is_for_programs, unsigned *step, failure *why)
{
    double seconds = 0;
    if (!parse_number("--meters", text, "s", 60, LONGEST_STEP, &seconds, why)) {
        return false;
    }
    *step = (unsigned)seconds;
    return (fmod(seconds, 60) == 0 || FAIL(why, "--meters takes whole minutes, not '%s'", text)) &&
           (is_for_programs || FAIL(why, "--meters goes with --json or --csv"));
}

int report_main(int argc, char **argv)
{
    const char *from = NULL;
    const char *to = NULL;
    const char *step = NULL;
    bool wants_json = false;
    bool wants_csv = false;
    history_query query = {0};
    const option options[] = {{"from", &from, NULL},
                              {"to", &to, NULL},
                              {"feed", &query.feed, NULL},
                              {"meters", &step, NULL},
                              {"json", NULL, &wants_json},
                              {"csv", NULL, &wants_csv},
                              {0}};
    arguments given;
    const int early_status = parse_arguments(argc, argv, (syntax){help, options, 0}, &given);
    if (early_status != CARRY_ON) {
        return early_status;
    }
    failure why;
    if (!(given.file_count == 1 || FAIL(&why, "report takes one history file")) ||
        !(!wants_json || !wants_csv || FAIL(&why, "choose --json or --csv")) ||
        !parse_span(from, to, &query, &why) ||
        (step && !parse_step(step, wants_json || wants_csv, &query.step, &why))) {
        return refuse_call(&given, &why);
    }
    json_t *report = history_read(given.files[0], &query, &why);
    if (report && query.feed && json_array_size(json_object_get(report, "feeds")) == 0) {
        failure_set(&why, "it has nothing on a feed '%s' in this span", query.feed);
        json_decref(report);
        report = NULL;
    }
    if (!report) {
        why.subject = given.files[0];
        say_problem(&why);
        return EXIT_FAILED;
    }
    if (wants_json) {
        print_json_line(report);
    } else {
        (wants_csv ? print_report_csv : print_report_text)(report);
        json_decref(report);
    }
    return EXIT_DONE;
}
