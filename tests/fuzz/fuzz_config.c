/* A configuration file. It is refused with its name in the reason, or its dump reads back as itself. */
#include "fuzz.h"

#include "station_text.h"

/* The linker sends the configuration's loads here, so that the fuzzer reads no file of this machine's. */
unclip_status refuse_to_load(unclip_dictionary **out,
                             const char *path) __asm__("__wrap_unclip_dictionary_load");

unclip_status refuse_to_load(unclip_dictionary **out, const char *path)
{
    (void)path;
    *out = NULL;
    return UNCLIP_ERR_NOT_DICTIONARY;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    failure why;
    config *c = config_from((const char *)data, size, &why);
    if (!c) {
        REQUIRE(strncmp(why.text, TEXT_PATH ":", strlen(TEXT_PATH ":")) == 0);
        return 0;
    }
    station *first = station_new(c);
    char *dump = printed(print_dump, first);
    station *second = station_from(dump);
    char *again = printed(print_dump, second);
    REQUIRE(strcmp(dump, again) == 0);
    free(again);
    free(dump);
    station_free(second);
    station_free(first);
    return 0;
}
