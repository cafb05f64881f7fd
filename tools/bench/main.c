/* The timings that need the library's insides. tools/benchmark runs this, and makes the tables. */
#include "base/flush.h"
#include "race.h"

#include <stdlib.h>

int main(int argc, char **argv)
{
    const char *usage =
        "give ROUNDS, and then transforms, dense, hops, daemon, or streams with a file of floats";
    require(argc >= 3, usage);
    rounds = strtoul(argv[1], NULL, 10);
    require(rounds >= 1 && rounds <= MOST_ROUNDS, "the count of rounds is out of range");
    const char *part = argv[2];
    const unclip_float_mode mode = unclip_flush_begin();
    if (strcmp(part, "transforms") == 0) {
        race_transforms();
    } else if (strcmp(part, "dense") == 0) {
        race_dense();
    } else if (strcmp(part, "hops") == 0) {
        time_hops();
    } else if (strcmp(part, "daemon") == 0) {
        time_daemon();
    } else {
        require(strcmp(part, "streams") == 0 && argc == 4, usage);
        race_streams(argv[3]);
    }
    unclip_flush_end(mode);
    return 0;
}
