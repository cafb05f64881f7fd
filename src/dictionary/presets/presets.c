/* The dictionaries that are compiled in. */
#include "dictionary/dictionary.h"

#include <string.h>

static const unsigned char live[] = {
#include "live.inc"
};
static const unsigned char broadcast[] = {
#include "broadcast.inc"
};
static const unsigned char studio[] = {
#include "studio.inc"
};
static const unsigned char archive[] = {
#include "archive.inc"
};
static const unsigned char economy[] = {
#include "economy.inc"
};
static const unsigned char dct[] = {
#include "dct.inc"
};

static const struct {
    const char *name;
    const void *bytes;
} presets[] = {
    {"live", live}, {"broadcast", broadcast}, {"studio", studio}, {"archive", archive}, {"economy", economy}};

const char *unclip_preset_name(size_t index)
{
    return index < sizeof presets / sizeof *presets ? presets[index].name : NULL;
}

const unclip_dictionary *unclip_dictionary_preset(const char *name)
{
    for (size_t index = 0; name && unclip_preset_name(index); index++) {
        if (strcmp(name, presets[index].name) == 0) {
            return presets[index].bytes;
        }
    }
    return name && strcmp(name, UNCLIP_DCT_NAME) == 0 ? (const void *)dct : NULL;
}
