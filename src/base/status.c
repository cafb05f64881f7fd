#include "unclip.h"

const char *unclip_version(void)
{
    return UNCLIP_VERSION;
}

const char *unclip_strerror(unclip_status status)
{
    switch (status) {
    case UNCLIP_OK:
        return "no error";
    case UNCLIP_ERR_ARGUMENT:
        return "invalid argument";
    case UNCLIP_ERR_NOMEM:
        return "out of memory";
    case UNCLIP_ERR_RATE:
        return "the sample rate must be from 8000 to 192000 Hz";
    case UNCLIP_ERR_CHANNELS:
        return "the channel count must be from 1 to 64";
    case UNCLIP_ERR_RANGE:
        return "the value is out of range";
    case UNCLIP_ERR_IO:
        return "the file cannot be read or written";
    case UNCLIP_ERR_NOT_DICTIONARY:
        return "this is not an unclip dictionary (.ucd)";
    case UNCLIP_ERR_DAMAGED:
        return "the dictionary is damaged: cut short, altered or inconsistent";
    case UNCLIP_ERR_NEWER:
        return "the dictionary was made by a newer version of unclip";
    case UNCLIP_ERR_SIZE:
        return "a frame length, atom count or sparsity is past its limits, or does not match";
    case UNCLIP_ERR_NOT_DENSE:
        return "the dictionary is not a dense one";
    case UNCLIP_ERR_SINGULAR:
        return "the matrix's rows are not independent";
    }
    return "unknown error";
}
