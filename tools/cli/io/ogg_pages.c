#include "ogg_pages.h"

#include <ogg/ogg.h>
#include <string.h>

#define READ_SIZE 8192
#define CODEC_MARK 5

static bool next_page(byte_input *in, uint64_t *at, ogg_sync_state *sync, ogg_page *page)
{
    for (int state = ogg_sync_pageout(sync, page); state <= 0; state = ogg_sync_pageout(sync, page)) {
        if (state == 0) {
            char *room = ogg_sync_buffer(sync, READ_SIZE);
            const size_t count = room ? input_read_some(in, *at, room, 1, READ_SIZE) : 0;
            if (count == 0) {
                return false;
            }
            ogg_sync_wrote(sync, (long)count);
            *at += count;
        }
    }
    return true;
}

ogg_survey survey_ogg_pages(byte_input *in)
{
    ogg_sync_state sync;
    ogg_page page;
    ogg_survey found = {0};
    unsigned char codec[CODEC_MARK] = {0};
    bool is_in_headers = false;
    uint64_t at = 0;
    uint64_t end = 0; /* of the last whole page */
    ogg_sync_init(&sync);
    while (next_page(in, &at, &sync, &page)) {
        const uint64_t reached = at - (uint64_t)(sync.fill - sync.returned);
        /* Files that were joined may have tags between them. */
        found.has_hole |= !ogg_page_bos(&page) && reached - end > (uint64_t)(page.header_len + page.body_len);
        if (ogg_page_bos(&page) && !is_in_headers && page.body_len >= CODEC_MARK) {
            found.is_chained = end > 0;
            found.changes_codec |= end > 0 && memcmp(codec, page.body, CODEC_MARK) != 0;
            memcpy(codec, page.body, CODEC_MARK);
        }
        is_in_headers = ogg_page_bos(&page);
        found.has_end_mark = ogg_page_eos(&page);
        end = reached;
    }
    const bool has_broken_page = input_has(in, end, "Ogg");
    found.is_cut = has_broken_page && at - (uint64_t)(sync.fill - sync.returned) == end;
    found.has_hole |= has_broken_page && !found.is_cut;
    ogg_sync_clear(&sync);
    return found;
}

GBytes *new_ogg_comment_packet(byte_input *in, uint64_t at, size_t most_bytes)
{
    ogg_sync_state sync;
    ogg_stream_state stream;
    ogg_page page;
    ogg_packet packet = {0};
    int packets = 0;
    ogg_sync_init(&sync);
    ogg_stream_init(&stream, 0);
    for (const uint64_t end = at + most_bytes; packets < 2 && at < end && next_page(in, &at, &sync, &page);) {
        if (packets == 0) {
            ogg_stream_reset_serialno(&stream, ogg_page_serialno(&page));
        }
        ogg_stream_pagein(&stream, &page);
        while (packets < 2 && ogg_stream_packetout(&stream, &packet) > 0) {
            packets++;
        }
    }
    GBytes *copy = packets == 2 ? g_bytes_new(packet.packet, (gsize)packet.bytes) : NULL;
    ogg_stream_clear(&stream);
    ogg_sync_clear(&sync);
    return copy;
}
