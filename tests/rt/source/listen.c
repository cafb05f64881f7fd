/* listen CHANNELS FILE: watches the address on its first line of input, and saves what is delivered as raw
 * floats. Each further line is answered with the source's state, as JSON. */
#include "common/url.h"
#include "source/source.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint32_t channels;
static _Atomic uint64_t frames_saved;

static void save(void *file, uint32_t rate_hz, const float *const *planar, size_t frames)
{
    (void)rate_hz;
    for (size_t i = 0; i < frames * channels; i++) {
        fwrite(&planar[i % channels][i / channels], sizeof(float), 1, file);
    }
    fflush(file);
    frames_saved += frames;
}

int main(int argc, char **argv)
{
    char line[URL_SIZE];
    if (argc != 3 || !fgets(line, sizeof line, stdin)) {
        return EXIT_FAILURE;
    }
    line[strcspn(line, "\n")] = 0;
    channels = (uint32_t)strtoul(argv[1], NULL, 10);
    FILE *file = fopen(argv[2], "we");
    failure why;
    source *s = file && url_check(line, &why) ? source_start("test", line, channels, save, file, &why) : NULL;
    while (s && fgets(line, sizeof line, stdin)) {
        const source_state state = source_status(s);
        printf("{\"frames\": %" PRIu64
               ", \"quiet\": %f, \"rate\": %u, \"channels\": %u, \"connections\": %" PRIu64 "}\n%s\n",
               frames_saved, state.quiet_seconds, state.rate_hz, state.channels, state.connections,
               state.reason);
        fflush(stdout);
    }
    source_stop(s);
    return file && fclose(file) == 0 && s ? EXIT_SUCCESS : EXIT_FAILURE;
}
