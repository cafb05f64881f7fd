/* Runs a fuzz target on every file in a folder, so that any compiler can check the seeds and old crashes. */
#include "fuzz.h"

#include "common/text.h"

#include <glob.h>

int main(int argc, char **argv)
{
    glob_t files;
    char pattern[4096];
    text_format(pattern, sizeof pattern, "%s/*", argc == 2 ? argv[1] : ".");
    REQUIRE(argc == 2 && glob(pattern, 0, NULL, &files) == 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        size_t size = 0;
        char *bytes = text_read_file(files.gl_pathv[i], 1 << 20, &size);
        REQUIRE(bytes);
        puts(files.gl_pathv[i]);
        LLVMFuzzerTestOneInput((const uint8_t *)bytes, size);
        free(bytes);
    }
    globfree(&files);
    return 0;
}
