#include "format.h"

#include "common/safe_file.h"
#include "support/text.h"

#include <math.h>
#include <sndfile.h>
#include <string.h>

#define MOST_OGG_SPEAKERS 8
#define READ_ONLY_SUFFIXES "aac ac3 amr ape awb dff dsf dts eac3 mp1 mp2 mpc shn spx tak thd tta voc weba wv"

static const struct {
    const char *name;
    const char *suffix;
    const char *words; /* as suffixes and in --format */
    int code;
    encoding finest;
    uint32_t most_channels; /* 0 for no limit below unclip's own */
} containers[] = {
    [CONTAINER_OTHER] = {"other", "", "", 0, ENCODING_DOUBLE, 0},
    [CONTAINER_WAV] = {"WAV", "wav", "wav wave bwf", SF_FORMAT_WAV, ENCODING_DOUBLE, 0},
    [CONTAINER_RF64] = {"RF64", "wav", "rf64", SF_FORMAT_RF64, ENCODING_DOUBLE, 0},
    [CONTAINER_AIFF] = {"AIFF", "aiff", "aiff aif aifc", SF_FORMAT_AIFF, ENCODING_DOUBLE, 0},
    [CONTAINER_FLAC] = {"FLAC", "flac", "flac", SF_FORMAT_FLAC, ENCODING_24, 8},
    [CONTAINER_W64] = {"Wave64", "w64", "w64", SF_FORMAT_W64, ENCODING_DOUBLE, 0},
    [CONTAINER_CAF] = {"CAF", "caf", "caf", SF_FORMAT_CAF, ENCODING_DOUBLE, 0},
    [CONTAINER_AU] = {"AU", "au", "au snd", SF_FORMAT_AU, ENCODING_DOUBLE, 0},
    [CONTAINER_OGG] = {"Ogg Vorbis", "ogg", "ogg oga", SF_FORMAT_OGG | SF_FORMAT_VORBIS, ENCODING_LOSSY, 0},
    [CONTAINER_OPUS] = {"Opus", "opus", "opus", SF_FORMAT_OGG | SF_FORMAT_OPUS, ENCODING_LOSSY, 0},
    [CONTAINER_MP3] = {"MP3", "mp3", "mp3", SF_FORMAT_MPEG | SF_FORMAT_MPEG_LAYER_III, ENCODING_LOSSY, 2},
    [CONTAINER_RAW] = {"raw audio", "raw", "raw", SF_FORMAT_RAW, ENCODING_DOUBLE, 0},
    [CONTAINER_MP4] = {"MP4", "mp4", "mp4 m4v m4a m4b", 0, ENCODING_24, 8},
    [CONTAINER_MOV] = {"QuickTime", "mov", "mov", 0, ENCODING_DOUBLE, 0},
    [CONTAINER_MKV] = {"Matroska", "mkv", "mkv mka", 0, ENCODING_DOUBLE, 0},
    [CONTAINER_WEBM] = {"WebM", "webm", "webm", 0, ENCODING_LOSSY, 0},
    [CONTAINER_TS] = {"MPEG-TS", "ts", "ts mts m2ts", 0, ENCODING_LOSSY, 0},
    [CONTAINER_AVI] = {"AVI", "avi", "avi", 0, ENCODING_FLOAT, 0},
    [CONTAINER_MXF] = {"MXF", "mxf", "mxf", 0, ENCODING_24, 0},
    [CONTAINER_OLD_VIDEO] = {"its container", "", "3gp asf flv mpeg mpg ogv vob wma wmv", 0, ENCODING_LOSSY,
                             0},
};

static const struct {
    const char *name;
    const char *words;
    size_t bytes;
    int code;
} encodings[] = {
    [ENCODING_LOSSY] = {"lossy", "", 0, 0},
    [ENCODING_8] = {"8-bit", "8 u8 pcm8", 1, SF_FORMAT_PCM_S8},
    [ENCODING_16] = {"16-bit", "16 s16 pcm16", 2, SF_FORMAT_PCM_16},
    [ENCODING_24] = {"24-bit", "24 s24 pcm24", 3, SF_FORMAT_PCM_24},
    [ENCODING_32] = {"32-bit", "32 s32 pcm32", 4, SF_FORMAT_PCM_32},
    [ENCODING_FLOAT] = {"float", "float f32", 4, SF_FORMAT_FLOAT},
    [ENCODING_DOUBLE] = {"double", "double f64", 8, SF_FORMAT_DOUBLE},
};

const char *container_name(container type)
{
    return containers[type].name;
}

const char *container_suffix(container type)
{
    return containers[type].suffix;
}

container container_for_word(const char *word)
{
    for (size_t i = 0; i < LENGTH(containers); i++) {
        if (is_among(word, containers[i].words)) {
            return (container)i;
        }
    }
    return CONTAINER_OTHER;
}

container container_for_path(const char *path)
{
    return container_for_word(suffix_of(path));
}

bool container_is_lossy(container type)
{
    return containers[type].finest == ENCODING_LOSSY;
}

bool container_is_wav(container type)
{
    return type == CONTAINER_WAV || type == CONTAINER_RF64;
}

bool container_is_remuxed(container type)
{
    return type >= CONTAINER_MP4;
}

bool has_media_suffix(const char *path)
{
    const container named = container_for_path(path);
    return named == CONTAINER_OTHER ? is_among(suffix_of(path), READ_ONLY_SUFFIXES) : named != CONTAINER_RAW;
}

const char *encoding_name(encoding type)
{
    return encodings[type].name;
}

size_t encoding_bytes(encoding type)
{
    return encodings[type].bytes;
}

bool encoding_is_integer(encoding type)
{
    return type >= ENCODING_8 && type <= ENCODING_32;
}

bool encoding_exceeds_float(encoding type)
{
    return type == ENCODING_32 || type == ENCODING_DOUBLE;
}

double encoding_step(encoding type)
{
    return encoding_is_integer(type) ? ldexp(1, 1 - 8 * (int)encodings[type].bytes) : 0;
}

double sample_step(const audio_format *format)
{
    const double step = encoding_step(format->encoding);
    return step > 0 && format->bits > 0 ? fmax(step, ldexp(1, 1 - (int)format->bits)) : step;
}

encoding encoding_as_fine_as(encoding type, double step)
{
    while (encoding_step(type) > step) {
        type++;
    }
    return type;
}

int32_t quantize(double sample, encoding type)
{
    const double full_scale = (double)(UINT64_C(1) << (8 * encodings[type].bytes)) / 2;
    const double scaled = sample * full_scale;
    if (scaled > -full_scale && scaled < full_scale - 1) {
        return (int32_t)lrint(scaled);
    }
    return isnan(scaled) ? 0 : (int32_t)(scaled < 0 ? -full_scale : full_scale - 1);
}

double *new_samples(const audio_format *format)
{
    return g_malloc0_n(BLOCK_FRAMES * format->channels, sizeof(double));
}

uint32_t usual_speaker_mask(uint32_t channels)
{
    static const uint32_t masks[] = {0, 0x4, 0x3, 0x7, 0x33, 0x37, 0x3F, 0x70F, 0x63F};
    return channels < LENGTH(masks) ? masks[channels] : 0;
}

uint32_t flac_speaker_mask(uint32_t channels)
{
    /* Its surround pair is at the sides, and not at the back. */
    return usual_speaker_mask(channels) ^ (channels == 5 || channels == 6 ? 0x630 : 0);
}

bool has_discrete_tracks(const audio_format *format)
{
    const uint32_t mask = format->speaker_mask;
    return format->channels > 2 && (mask == 0 || (mask != usual_speaker_mask(format->channels) &&
                                                  mask != flac_speaker_mask(format->channels)));
}

void reorder_ogg_channels(double *samples, size_t frames, uint32_t channels)
{
    /* By channel count, where Ogg keeps each of WAV's channels. */
    static const unsigned char places[MOST_OGG_SPEAKERS + 1][MOST_OGG_SPEAKERS] = {
        [3] = {0, 2, 1},          [4] = {0, 1, 2, 3},          [5] = {0, 2, 1, 3, 4},
        [6] = {0, 2, 1, 5, 3, 4}, [7] = {0, 2, 1, 6, 5, 3, 4}, [8] = {0, 2, 1, 7, 5, 6, 3, 4},
    };
    if (channels < 3 || channels > MOST_OGG_SPEAKERS) {
        return;
    }
    for (double *frame = samples; frame < samples + frames * channels; frame += channels) {
        double before[MOST_OGG_SPEAKERS];
        memcpy(before, frame, channels * sizeof *frame);
        for (uint32_t wav = 0; wav < channels; wav++) {
            frame[places[channels][wav]] = before[wav];
        }
    }
}

int sndfile_code(const audio_format *format)
{
    const bool is_unsigned = format->encoding == ENCODING_8 && format->container == CONTAINER_W64;
    return containers[format->container].code |
           (is_unsigned ? SF_FORMAT_PCM_U8 : encodings[format->encoding].code);
}

static encoding encoding_for_code(int code)
{
    switch (code) {
    case SF_FORMAT_PCM_S8:
    case SF_FORMAT_PCM_U8:
        return ENCODING_8;
    case SF_FORMAT_PCM_24:
    case SF_FORMAT_ALAC_20:
    case SF_FORMAT_ALAC_24:
    case SF_FORMAT_DWVW_24:
        return ENCODING_24;
    case SF_FORMAT_PCM_32:
    case SF_FORMAT_ALAC_32:
        return ENCODING_32;
    case SF_FORMAT_FLOAT:
        return ENCODING_FLOAT;
    case SF_FORMAT_DOUBLE:
        return ENCODING_DOUBLE;
    case SF_FORMAT_VORBIS:
    case SF_FORMAT_OPUS:
    case SF_FORMAT_MPEG_LAYER_I:
    case SF_FORMAT_MPEG_LAYER_II:
    case SF_FORMAT_MPEG_LAYER_III:
        return ENCODING_LOSSY;
    default: /* the telephone and ADPCM codecs decode to this too */
        return ENCODING_16;
    }
}

void take_sndfile_code(audio_format *format, int code)
{
    const int major = code & SF_FORMAT_TYPEMASK;
    const int minor = code & SF_FORMAT_SUBMASK;
    format->encoding = encoding_for_code(minor);
    format->container = major == SF_FORMAT_WAVEX ? CONTAINER_WAV : CONTAINER_OTHER;
    for (size_t i = 0; i <= CONTAINER_RAW; i++) {
        if (containers[i].code == major || containers[i].code == (major | minor)) {
            format->container = (container)i;
        }
    }
}

static bool take_format_word(const char *word, format_request *request)
{
    for (size_t i = 0; i < LENGTH(encodings); i++) {
        if (is_among(word, encodings[i].words)) {
            request->encoding = (encoding)i;
            return true;
        }
    }
    request->container = container_for_word(word);
    return *container_suffix(request->container);
}

bool parse_format_request(const char *text, format_request *request, failure *why)
{
    do {
        const int length = (int)strcspn(text, ",");
        if (!take_format_word(make_phrase("%.*s", length, text).text, request)) {
            return FAIL_ABOUT(
                why, "--format",
                "\"%.*s\" is unknown. Give a type of file (wav, rf64, aiff, flac, w64, caf, au, ogg, "
                "opus, mp3, raw), a type of sample (8, 16, 24, 32, float, double), or both with a comma",
                length, text);
        }
        text += length;
    } while (*text++ == ',');
    return true;
}

bool complete_format_request(format_request *request, const char *in, const char *out, failure *why)
{
    const container asked = request->container;
    const container named = container_for_path(out);
    if (is_stream_path(out)) {
        if (asked != CONTAINER_OTHER && !container_is_wav(asked) && asked != CONTAINER_RAW) {
            return FAIL(why, "a pipe can carry wav, rf64 or raw, but not %s", container_name(asked));
        }
        request->container = asked == CONTAINER_OTHER ? CONTAINER_WAV : asked;
        request->encoding = request->encoding == ENCODING_LOSSY ? ENCODING_FLOAT : request->encoding;
    } else if (asked != CONTAINER_OTHER) {
        if (named != CONTAINER_OTHER && named != asked &&
            !(container_is_wav(named) && container_is_wav(asked))) {
            return FAIL_ABOUT(why, out, "the name means %s, but --format asks for %s", container_name(named),
                              container_name(asked));
        }
    } else if (named == CONTAINER_OTHER && *suffix_of(out) &&
               (has_media_suffix(out) || !is_among(suffix_of(out), suffix_of(in)))) {
        return FAIL_ABOUT(why, out,
                          "unclip does not write .%s files; use .wav, .flac or .aiff, or give --format",
                          suffix_of(out));
    }
    const container type = request->container == CONTAINER_OTHER ? named : request->container;
    const container given = container_for_path(in);
    if (container_is_remuxed(type) && !container_is_remuxed(given) &&
        (has_media_suffix(in) || is_stream_path(in))) {
        return FAIL_ABOUT(
            why, out,
            "unclip does not write .%s files but as a copy of a video or an .m4a; use .wav, .flac or .aiff",
            suffix_of(out));
    }
    if (request->encoding > containers[type].finest) {
        return FAIL_ABOUT(why, out, "%s cannot hold %s samples", container_name(type),
                          encoding_name(request->encoding));
    }
    return true;
}

static container choose_container(const audio_format *input, container asked, const char *path)
{
    if (asked != CONTAINER_OTHER) {
        return asked;
    }
    const container named = container_for_path(path);
    if (named == CONTAINER_WAV && input->container == CONTAINER_RF64) {
        return CONTAINER_RF64;
    }
    if (named != CONTAINER_OTHER) {
        return named;
    }
    const bool can_keep = input->container != CONTAINER_OTHER && !container_is_lossy(input->container) &&
                          !container_is_remuxed(input->container);
    return can_keep ? input->container : CONTAINER_WAV;
}

static bool check_lossy_rate(const audio_format *format, const char *path, failure *why)
{
    const char *rates = format->container == CONTAINER_OPUS
                            ? "8000 12000 16000 24000 48000"
                            : "8000 11025 12000 16000 22050 24000 32000 44100 48000";
    const bool takes_any = format->container != CONTAINER_OPUS && format->container != CONTAINER_MP3;
    return takes_any || is_among(make_phrase("%u", format->rate_hz).text, rates) ||
           FAIL_ABOUT(why, path, "%s cannot hold a rate of %u Hz, only these: %s",
                      container_name(format->container), format->rate_hz, rates);
}

bool choose_format(const audio_format *input, format_request request, const char *path, audio_format *output,
                   failure *why)
{
    *output = *input;
    output->container = choose_container(input, request.container, path);
    /* Players take neither floats in a video nor lossless audio in MP4 for granted. */
    const encoding decoded = output->container == CONTAINER_MP4        ? ENCODING_LOSSY
                             : container_is_remuxed(output->container) ? ENCODING_24
                                                                       : ENCODING_FLOAT;
    const encoding kept = input->encoding == ENCODING_LOSSY ? decoded : input->encoding;
    const encoding wanted = request.encoding == ENCODING_LOSSY ? kept : request.encoding;
    const encoding finest = containers[output->container].finest;
    if (request.encoding > finest) {
        return FAIL_ABOUT(why, path, "%s cannot hold %s samples", container_name(output->container),
                          encoding_name(request.encoding));
    }
    output->encoding = wanted < finest ? wanted : finest;

    const uint32_t most_channels = containers[output->container].most_channels;
    if (most_channels > 0 && output->channels > most_channels) {
        return FAIL_ABOUT(why, path, "%s holds at most %u channels, and this audio has %u",
                          container_name(output->container), most_channels, output->channels);
    }
    return check_lossy_rate(output, path, why);
}
