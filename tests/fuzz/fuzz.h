/* What each fuzz target defines. libFuzzer drives it in tools/fuzz, and replay.c in the ordinary tests. */
#ifndef UNCLIP_FUZZ_H
#define UNCLIP_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A promise of the code under test. Unlike assert(), no build turns it off. */
#define REQUIRE(condition)                                                                                   \
    ((condition) ? (void)0 : (fprintf(stdout, "broken: %s\n", #condition), fflush(stdout), abort()))

#endif
