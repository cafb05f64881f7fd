/* A file, and then a pipe, through all of unclip's own parsers: headers, chunks, Ogg pages and tags. The
 * libraries' decoders are left out. */
#include "fuzz.h"

#include "io/mp4_tags.h"
#include "io/ogg_pages.h"
#include "io/readers.h"
#include "io/tag_plan.h"

#include <sys/mman.h>
#include <unistd.h>

reader_status open_with_ffmpeg(source *from, const pcm_header *header, failure *why)
{
    (void)header;
    if (!from->input.held) {
        survey_ogg_pages(&from->input);
        g_free(new_joined_mp4_texts(&from->input, "?ART"));
    }
    failure_set(why, "no decoder");
    return READER_FAILED;
}

reader_status open_deep_flac(source *from, uint64_t at, failure *why)
{
    (void)from;
    (void)at;
    (void)why;
    return READER_DECLINES;
}

bool open_with_sndfile(source *from, bool only_misread)
{
    (void)from;
    (void)only_misread;
    return false;
}

/* Standard input counts as a pipe unless it is at its start. */
static void read_input(const uint8_t *data, size_t size, off_t start)
{
    const int fd = memfd_create("input", 0);
    REQUIRE(pwrite(fd, data, size, start) == (ssize_t)size && lseek(fd, start, SEEK_SET) == start);
    REQUIRE(dup2(fd, STDIN_FILENO) == STDIN_FILENO && close(fd) == 0);
    source from;
    failure why;
    if (source_open(&from, "-", &why)) {
        double *block = new_block(&from);
        for (size_t frames = 1; frames > 0 && source_read(&from, block, BLOCK_FRAMES, &frames, &why);) {
            REQUIRE(frames <= BLOCK_FRAMES && from.position <= size);
        }
        REQUIRE(from.format.frames == UNKNOWN_LENGTH || from.format.frames == from.position);
        free(block);
    }
    for (container type = CONTAINER_WAV; type <= CONTAINER_MP3; type++) {
        tag_plan plan = {0};
        tag_plan_make(&plan, &from.metadata, &(audio_format){.container = type, .channels = 3});
        REQUIRE(plan.whole.total_bytes <= MOST_METADATA_BYTES);
        tag_plan_free(&plan);
    }
    source_close(&from);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    input_options.salvages = true;
    read_input(data, size, 0);
    read_input(data, size, 1);
    return 0;
}
