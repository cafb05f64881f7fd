/* What a user of the library would write: stereo floats at 48 kHz from standard input to standard output,
 * a frame at a time, with the delay taken out. `unclip restore` must give the same. */
#include "unclip.h"

#include <stdio.h>

int main(void)
{
    const unclip_config config = UNCLIP_CONFIG(48000, 2);
    unclip *stream = NULL;
    if (unclip_create(&stream, &config) != UNCLIP_OK || unclip_set(stream, UNCLIP_CEILING, -4) != UNCLIP_OK) {
        return 1;
    }
    const uint32_t latency = unclip_latency(stream);
    for (uint32_t fed = 0, flushed = 0;; fed++) {
        float frame[2] = {0};
        if (fread(frame, sizeof frame, 1, stdin) != 1 && flushed++ == latency) {
            break;
        }
        float *planes[] = {&frame[0], &frame[1]};
        unclip_process(stream, (const float *const *)planes, planes, 1);
        if (fed >= latency) {
            fwrite(frame, sizeof frame, 1, stdout);
        }
    }
    unclip_destroy(stream);
    return 0;
}
