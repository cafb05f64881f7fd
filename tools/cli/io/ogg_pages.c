#include "ogg_pages.h"

#include <ogg/ogg.h>

#define READ_SIZE 8192
/* Two of the longest pages, so that a whole one is among them. */
#define TAIL_SIZE (1U << 17)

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

ogg_ending read_ogg_ending(byte_input *in)
{
    ogg_sync_state sync;
    ogg_page page;
    ogg_ending ending = {0};
    uint64_t at = 0;
    ogg_sync_init(&sync);
    const int first = next_page(in, &at, &sync, &page) ? ogg_page_serialno(&page) : 0;
    ogg_sync_reset(&sync);
    for (at = in->size - MIN(in->size, TAIL_SIZE); next_page(in, &at, &sync, &page);) {
        ending.has_end_mark = ogg_page_eos(&page);
        ending.is_other_stream = ogg_page_serialno(&page) != first;
    }
    ending.is_cut =
        sync.fill > sync.returned && input_has(in, at - (uint64_t)(sync.fill - sync.returned), "Ogg");
    ogg_sync_clear(&sync);
    return ending;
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
