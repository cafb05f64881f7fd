#include "metadata.h"

#include "bytes.h"
#include "ogg_pages.h"

#include <stdlib.h>

enum {
    CHUNK_HEAD = 8,
    ID3V1_SIZE = 128,
    APE_FOOTER = 32,
    FLAC_APPLICATION = 2,
    FLAC_COMMENTS = 4,
    FLAC_CUE_SHEET = 5,
    FLAC_PICTURE = 6
};

static const unsigned char no_id[4];

typedef struct {
    metadata *found;
    FILE *file;
    uint64_t end; /* of the part that is left to look at */
} search;

/* Takes ownership of `bytes`. */
static void keep(metadata *found, piece_kind kind, const unsigned char id[4], phrase name, void *bytes,
                 size_t size)
{
    piece *pieces =
        found->count < MOST_PIECES ? realloc(found->pieces, (found->count + 1) * sizeof *pieces) : NULL;
    if (!pieces) {
        found->is_incomplete = true;
        free(bytes);
        return;
    }
    pieces[found->count] =
        (piece){bytes ? kind : PIECE_UNKEPT, {id[0], id[1], id[2], id[3]}, name, bytes, bytes ? size : 0};
    found->pieces = pieces;
    found->total_bytes += pieces[found->count++].size;
}

/* With a NUL after the bytes, so that a piece is never NULL for being empty. */
static unsigned char *new_piece_bytes(const metadata *found, uint64_t size)
{
    return size <= MOST_METADATA_BYTES - found->total_bytes ? calloc((size_t)size + 1, 1) : NULL;
}

void metadata_add(metadata *found, piece_kind kind, const unsigned char id[4], phrase name, const void *bytes,
                  size_t size)
{
    unsigned char *copy = new_piece_bytes(found, size);
    keep(found, kind, id, name, copy ? memcpy(copy, bytes, size) : NULL, size);
}

void metadata_add_unkept(metadata *found, phrase name)
{
    keep(found, PIECE_UNKEPT, no_id, name, NULL, 0);
}

void metadata_free(metadata *found)
{
    for (size_t i = 0; i < found->count; i++) {
        free(found->pieces[i].bytes);
    }
    free(found->pieces);
    *found = (metadata){0};
}

size_t id3_tag_size(const unsigned char *head)
{
    if (!starts_with(head, "ID3") || ((head[6] | head[7] | head[8] | head[9]) & 0x80)) {
        return 0;
    }
    const size_t footer = head[5] & 0x10 ? ID3_HEAD : 0;
    return ID3_HEAD + footer + (size_t)(head[6] << 21 | head[7] << 14 | head[8] << 7 | head[9]);
}

static bool look(const search *in, uint64_t at, void *bytes, uint64_t size)
{
    return at <= in->end && size <= in->end - at && fseeko(in->file, (off_t)at, SEEK_SET) == 0 &&
           fread(bytes, 1, (size_t)size, in->file) == size;
}

static void take(const search *in, piece_kind kind, const unsigned char id[4], phrase name, uint64_t at,
                 uint64_t size)
{
    unsigned char *bytes = new_piece_bytes(in->found, size);
    if (bytes && !look(in, at, bytes, size)) {
        free(bytes);
        bytes = NULL;
    }
    keep(in->found, kind, id, name, bytes, (size_t)size);
}

static bool is_one_of(const unsigned char *id, const char *ids)
{
    for (; *ids; ids += 4) {
        if (memcmp(id, ids, 4) == 0) {
            return true;
        }
    }
    return false;
}

static void take_chunk(const search *in, piece_kind kind, const unsigned char *id, uint64_t at, uint64_t size)
{
    /* Structure and filler, which the writer makes anew. */
    if (is_one_of(id, "fmt datafactds64JUNKjunkPAD FLLRPEAKCOMMSSNDFVER")) {
        return;
    }
    unsigned char list[4];
    const bool is_list = is_one_of(id, "LIST") && size >= sizeof list && look(in, at, list, sizeof list);
    const phrase name = is_list ? make_phrase("LIST %.4s chunk", (const char *)list)
                                : make_phrase("%.*s chunk", id[3] == ' ' ? 3 : 4, (const char *)id);
    if (is_one_of(id, "levlMD5 mextovwf")) {
        metadata_add_unkept(in->found, make_phrase("%s (it describes the old samples)", name.text));
    } else if (is_one_of(id, "id3 ID3 ")) {
        take(in, PIECE_ID3, id, make_phrase("ID3 tag"), at, size);
    } else if (kind == PIECE_UNKEPT) {
        metadata_add_unkept(in->found, name);
    } else {
        take(in, kind, id, name, at, size);
    }
}

static bool starts_whole_chunk(const search *in, uint64_t at, bool is_big_endian)
{
    unsigned char head[CHUNK_HEAD];
    return look(in, at, head, sizeof head) && is_chunk_name(head) &&
           (is_big_endian ? get_big : get_little)(head + 4, 4) <= in->end - at - CHUNK_HEAD;
}

static void read_chunks(const search *in, uint64_t at, piece_kind kind, bool is_big_endian)
{
    uint64_t rf64_audio_size = 0;
    unsigned char head[CHUNK_HEAD];
    while (!in->found->is_incomplete && look(in, at, head, sizeof head) && is_chunk_name(head)) {
        uint64_t size = is_big_endian ? get_big(head + 4, 4) : get_little(head + 4, 4);
        unsigned char sizes[16];
        if (is_one_of(head, "ds64") && look(in, at + CHUNK_HEAD, sizes, sizeof sizes)) {
            rf64_audio_size = get_little(sizes + 8, 8);
        }
        const bool is_audio = is_one_of(head, "dataSSND");
        size = is_audio && rf64_audio_size > 0 ? rf64_audio_size : size;
        const bool was_piped = size == 0 && is_one_of(head, "SSND");
        if (was_piped || size > in->end - at - CHUNK_HEAD) {
            at = is_audio ? in->end : at;
            break;
        }
        take_chunk(in, kind, head, at + CHUNK_HEAD, size);
        at += CHUNK_HEAD + size;
        /* Some writers leave out the zero that should follow an odd size. */
        at += (size & 1) &&
              (starts_whole_chunk(in, at + 1, is_big_endian) || !starts_whole_chunk(in, at, is_big_endian));
    }
    if (at + CHUNK_HEAD <= in->end) {
        metadata_add_unkept(in->found, make_phrase("the last %llu bytes (not a whole chunk)",
                                                   (unsigned long long)(in->end - at)));
    }
}

static void read_flac_blocks(const search *in, uint64_t at)
{
    unsigned char head[4] = {0};
    while (!(head[0] & 0x80) && !in->found->is_incomplete && look(in, at, head, sizeof head)) {
        const unsigned char type[4] = {head[0] & 0x7F};
        const uint64_t size = get_big(head + 1, 3);
        at += sizeof head;
        if (type[0] == FLAC_COMMENTS) {
            take(in, PIECE_COMMENTS, type, make_phrase("Vorbis comments"), at, size);
        } else if (type[0] == FLAC_APPLICATION || type[0] >= FLAC_CUE_SHEET) {
            const char *name = type[0] == FLAC_PICTURE     ? "picture"
                               : type[0] == FLAC_CUE_SHEET ? "cue sheet"
                                                           : "application block";
            take(in, PIECE_FLAC, type, make_phrase("%s", name), at, size);
        }
        at += size;
    }
}

/* Without what Ogg adds after them, which FLAC does not allow; 0 if they are cut short. */
static size_t comments_size(const unsigned char *bytes, size_t size)
{
    uint64_t at = size >= 4 ? 4 + get_little(bytes, 4) : size;
    uint64_t count = at + 4 <= size ? get_little(bytes + at, 4) : 1;
    for (at += 4; count > 0 && at + 4 <= size; count--) {
        at += 4 + get_little(bytes + at, 4);
    }
    return count == 0 && at <= size ? (size_t)at : 0;
}

static void read_ogg_comments(const search *in)
{
    size_t size = 0;
    unsigned char *packet = new_ogg_comment_packet(in->file, MOST_METADATA_BYTES, &size);
    const size_t mark = !packet || size < 8                 ? 0
                        : starts_with(packet, "OpusTags")   ? 8
                        : starts_with(packet, "\003vorbis") ? 7
                                                            : 0;
    size = mark > 0 ? comments_size(packet + mark, size - mark) : 0;
    if (size > 0) {
        metadata_add(in->found, PIECE_COMMENTS, no_id, make_phrase("Vorbis comments"), packet + mark, size);
    } else {
        metadata_add_unkept(in->found, make_phrase("Vorbis comments"));
    }
    free(packet);
}

/* The tags that taggers put after an MP3's frames. */
static void read_trailing_tags(search *in)
{
    unsigned char mark[8];
    if (in->end >= ID3V1_SIZE && look(in, in->end - ID3V1_SIZE, mark, 3) && starts_with(mark, "TAG")) {
        take(in, PIECE_ID3V1, no_id, make_phrase("ID3v1 tag"), in->end - ID3V1_SIZE, ID3V1_SIZE);
        in->end -= ID3V1_SIZE;
    }
    if (in->end >= APE_FOOTER && look(in, in->end - APE_FOOTER, mark, 8) && starts_with(mark, "APETAGEX")) {
        metadata_add_unkept(in->found, make_phrase("APE tag"));
    }
}

void metadata_read(metadata *found, FILE *file, uint64_t size)
{
    search in = {found, file, size};
    uint64_t at = 0;
    unsigned char head[12] = {0};
    while (!found->is_incomplete && look(&in, at, head, sizeof head) && id3_tag_size(head) > 0) {
        take(&in, PIECE_ID3, no_id, make_phrase("ID3 tag"), at, id3_tag_size(head));
        at += id3_tag_size(head);
    }
    if (is_one_of(head, "RIFFRF64BW64")) {
        read_chunks(&in, at + sizeof head, PIECE_RIFF, false);
    } else if (is_one_of(head, "RIFX")) {
        read_chunks(&in, at + sizeof head, PIECE_UNKEPT, true);
    } else if (is_one_of(head, "FORM") && starts_with(head + 8, "AIF")) {
        read_chunks(&in, at + sizeof head, PIECE_AIFF, true);
    } else if (is_one_of(head, "OggS")) {
        read_ogg_comments(&in);
    } else {
        if (is_one_of(head, "fLaC")) {
            read_flac_blocks(&in, at + 4);
        }
        read_trailing_tags(&in);
    }
}
