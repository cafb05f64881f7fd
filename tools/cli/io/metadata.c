#include "metadata.h"

#include "bytes.h"
#include "id3.h"
#include "ogg_pages.h"

#define APE_FOOTER 32

/* Takes ownership of `bytes`. Without them, the piece is only named. */
static void keep(metadata *found, piece_kind kind, const char *id, phrase name, void *bytes, size_t size)
{
    if (found->count == MOST_PIECES) {
        found->is_incomplete = true;
        g_free(bytes);
        return;
    }
    found->pieces = g_renew(piece, found->pieces, found->count + 1);
    piece *added = &found->pieces[found->count++];
    *added = (piece){bytes ? kind : PIECE_UNKEPT, "", name, bytes, bytes ? size : 0};
    g_strlcpy(added->id, id, sizeof added->id);
    found->total_bytes += added->size;
}

static void take(metadata *found, piece_kind kind, const char *id, phrase name, byte_input *in, uint64_t at,
                 uint64_t size)
{
    const bool fits = kind != PIECE_UNKEPT && size <= MIN(MOST_METADATA_BYTES - found->total_bytes, in->size);
    /* With a NUL after the bytes, so that a piece is never NULL for being empty. */
    unsigned char *bytes = fits ? g_malloc0((size_t)size + 1) : NULL;
    if (bytes && !input_read(in, at, bytes, (size_t)size)) {
        g_free(g_steal_pointer(&bytes));
    }
    keep(found, kind, id, name, bytes, (size_t)size);
}

void metadata_add(metadata *found, piece_kind kind, const char *id, phrase name, const void *bytes,
                  size_t size)
{
    byte_input in = memory_input(bytes, size);
    take(found, kind, id, name, &in, 0, size);
}

void metadata_add_unkept(metadata *found, phrase name)
{
    keep(found, PIECE_UNKEPT, "", name, NULL, 0);
}

void metadata_free(metadata *found)
{
    for (size_t i = 0; i < found->count; i++) {
        g_free(found->pieces[i].bytes);
    }
    g_free(found->pieces);
    *found = (metadata){0};
}

static uint64_t read_id3_tags(metadata *found, byte_input *in, uint64_t at)
{
    unsigned char head[ID3_HEAD];
    while (!found->is_incomplete && input_read(in, at, head, sizeof head) && id3_tag_size(head) > 0) {
        take(found, PIECE_ID3, "", make_phrase("ID3 tag"), in, at, id3_tag_size(head));
        at += id3_tag_size(head);
    }
    return at;
}

uint64_t metadata_read_leading(metadata *found, byte_input *in)
{
    return read_id3_tags(found, in, 0);
}

uint64_t end_of_leading_tags(byte_input *in)
{
    metadata leading = {0};
    const uint64_t end = metadata_read_leading(&leading, in);
    metadata_free(&leading);
    return end;
}

/* Collects the tags that taggers put at the end of a file, and returns where they start. */
static uint64_t read_trailing_tags(metadata *found, byte_input *in, uint64_t least)
{
    uint64_t end = in->size;
    if (end >= least + ID3V1_SIZE && input_has(in, end - ID3V1_SIZE, "TAG")) {
        end -= ID3V1_SIZE;
        take(found, PIECE_ID3V1, "", make_phrase("ID3v1 tag"), in, end, ID3V1_SIZE);
    }
    if (end >= least + APE_FOOTER && input_has(in, end - APE_FOOTER, "APETAGEX")) {
        metadata_add_unkept(found, make_phrase("APE tag"));
    }
    return end;
}

static void take_chunk(metadata *found, byte_input *in, const chunk *one)
{
    /* Structure and filler, which the writer makes anew. */
    if (chunk_is(one, "fmt factds64JUNKjunkPAD FLLRPEAKCOMMFVER")) {
        return;
    }
    char list[5] = "";
    const bool is_list = chunk_is(one, "LIST") && one->size >= 4 && input_read(in, one->body, list, 4);
    const phrase name = is_list ? make_phrase("LIST %s chunk", list)
                                : make_phrase("%.*s chunk", one->id[3] == ' ' ? 3 : 4, one->id);
    if (chunk_is(one, "levlMD5 mextovwf")) {
        metadata_add_unkept(found, make_phrase("%s (it describes the old samples)", name.text));
    } else if (chunk_is(one, "dataSSNDRIFFFORM")) {
        metadata_add_unkept(found, make_phrase("more audio, in a second %s", name.text));
    } else if (chunk_is(one, "id3 ID3 ")) {
        take(found, PIECE_ID3, "", make_phrase("ID3 tag"), in, one->body, one->size);
    } else {
        const piece_kind kind = one->style == CHUNKS_RIFF   ? PIECE_RIFF
                                : one->style == CHUNKS_AIFF ? PIECE_AIFF
                                                            : PIECE_UNKEPT;
        take(found, kind, one->id, name, in, one->body, one->size);
    }
}

void metadata_read_chunks(metadata *found, byte_input *in, uint64_t at, const chunk *audio)
{
    chunk one;
    while (!found->is_incomplete && (at < audio->head || !in->held) &&
           chunk_read(in, audio->style, at, &one)) {
        if (at == audio->head) {
            one = *audio;
        } else if (chunk_is_whole(in, &one) && !input_has(in, at, "TAG")) {
            take_chunk(found, in, &one);
        } else {
            break;
        }
        at = chunk_next(in, &one);
    }
    if (!in->held) {
        at = read_id3_tags(found, in, at);
        const uint64_t end = read_trailing_tags(found, in, at);
        if (at + 8 <= end) {
            metadata_add_unkept(found, make_phrase("the last %llu bytes (not a whole chunk)",
                                                   (unsigned long long)(end - at)));
        }
    }
}

static void read_flac_blocks(metadata *found, byte_input *in, uint64_t at)
{
    unsigned char head[4] = {0};
    while (!(head[0] & FLAC_LAST) && !found->is_incomplete && input_read(in, at, head, sizeof head)) {
        const char type[2] = {(char)(head[0] & ~FLAC_LAST)};
        const uint64_t size = get_big(head + 1, 3);
        at += sizeof head;
        if (*type == FLAC_COMMENTS) {
            take(found, PIECE_COMMENTS, "", make_phrase("Vorbis comments"), in, at, size);
        } else if (*type == FLAC_PICTURE) {
            take(found, PIECE_PICTURE, "", make_phrase("picture"), in, at, size);
        } else if (*type == FLAC_APPLICATION || *type >= FLAC_CUE_SHEET) {
            take(found, PIECE_FLAC, type,
                 make_phrase(*type == FLAC_CUE_SHEET ? "cue sheet" : "application block"), in, at, size);
        }
        at += size;
    }
}

static void read_ogg_comments(metadata *found, byte_input *in, uint64_t at)
{
    g_autoptr(GBytes) packet = new_ogg_comment_packet(in, at, MOST_METADATA_BYTES);
    if (packet) {
        byte_input comments = memory_input(g_bytes_get_data(packet, NULL), g_bytes_get_size(packet));
        const size_t mark = input_has(&comments, 0, "OpusTags")     ? 8
                            : input_has(&comments, 0, "\003vorbis") ? 7
                                                                    : 0;
        if (mark > 0) { /* FFmpeg gives the tags of the rarer codecs */
            take(found, PIECE_COMMENTS, "", make_phrase("Vorbis comments"), &comments, mark,
                 comments.size - mark);
        }
    }
}

void metadata_read_tags(metadata *found, byte_input *in, uint64_t at)
{
    if (input_has(in, at, "OggS")) {
        read_ogg_comments(found, in, at);
    } else if (input_has(in, at, "fLaC")) {
        read_flac_blocks(found, in, at + 4);
    }
    if (!in->held) {
        read_trailing_tags(found, in, at);
    }
}
