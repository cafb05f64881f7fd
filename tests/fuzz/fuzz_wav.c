/* The start of a piped WAV stream, given whole, and then in the steps that the parser asks for. */
#include "fuzz.h"

#include "io/wav_stream.h"

#include <string.h>

/* A copy of the exact size lets the sanitizer see a read past it. */
static wav_stream_status parse_start(const uint8_t *data, size_t size, wav_stream_header *header)
{
    unsigned char *copy = malloc(size ? size : 1);
    REQUIRE(copy);
    const wav_stream_status status = wav_stream_parse(memcpy(copy, data, size), size, header);
    free(copy);
    REQUIRE(status != WAV_STREAM_NEEDS_MORE ||
            (header->size > size && header->size <= WAV_STREAM_MAX_HEADER));
    return status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    wav_stream_header whole;
    wav_stream_header stepwise = {0};
    const wav_stream_status status = parse_start(data, size, &whole);
    wav_stream_status step = WAV_STREAM_NEEDS_MORE;
    while (step == WAV_STREAM_NEEDS_MORE && stepwise.size <= size) {
        step = parse_start(data, stepwise.size, &stepwise);
    }
    REQUIRE((status == WAV_STREAM_OK) == (step == WAV_STREAM_OK));
    if (status == WAV_STREAM_OK) {
        REQUIRE(whole.size <= size && whole.frame_bytes > 0 && whole.channels > 0);
        REQUIRE(stepwise.size == whole.size && stepwise.audio_bytes == whole.audio_bytes);
        REQUIRE(!wav_stream_is_plain(&whole) || whole.frame_bytes % whole.channels == 0);
        wav_stream_ends_here(&whole, data + whole.size, size - whole.size);
    }
    return 0;
}
