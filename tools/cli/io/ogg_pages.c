#include "ogg_pages.h"

#include <ogg/ogg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define READ_SIZE 8192
/* Two of the longest pages, so that a whole one is among them. */
#define TAIL_SIZE (1U << 17)

static bool next_page(FILE *file, ogg_sync_state *sync, ogg_page *page)
{
    for (;;) {
        const int state = ogg_sync_pageout(sync, page);
        if (state > 0) {
            return true;
        }
        if (state == 0) {
            char *room = ogg_sync_buffer(sync, READ_SIZE);
            const size_t count = room ? fread(room, 1, READ_SIZE, file) : 0;
            if (count == 0) {
                return false;
            }
            ogg_sync_wrote(sync, (long)count);
        }
    }
}

ogg_state check_ogg_end(FILE *file, uint64_t size)
{
    ogg_sync_state sync;
    ogg_page page;
    ogg_state state = OGG_CUT_SHORT;
    ogg_sync_init(&sync);
    if (fseeko(file, 0, SEEK_SET) == 0 && next_page(file, &sync, &page)) {
        const int first = ogg_page_serialno(&page);
        bool has_ended = false;
        ogg_sync_reset(&sync);
        fseeko(file, size > TAIL_SIZE ? (off_t)(size - TAIL_SIZE) : 0, SEEK_SET);
        while (state != OGG_SEVERAL_STREAMS && next_page(file, &sync, &page)) {
            const bool is_other = has_ended || ogg_page_serialno(&page) != first;
            has_ended = ogg_page_eos(&page);
            state = is_other ? OGG_SEVERAL_STREAMS : has_ended ? OGG_WHOLE : OGG_CUT_SHORT;
        }
    }
    ogg_sync_clear(&sync);
    return state;
}

unsigned char *new_ogg_comment_packet(FILE *file, size_t most_bytes, size_t *size)
{
    ogg_sync_state sync;
    ogg_stream_state stream;
    ogg_page page;
    ogg_packet packet = {0};
    int packets = 0;
    ogg_sync_init(&sync);
    ogg_stream_init(&stream, 0);
    fseeko(file, 0, SEEK_SET);
    while (packets < 2 && ftello(file) < (off_t)most_bytes && next_page(file, &sync, &page)) {
        if (packets == 0) {
            ogg_stream_reset_serialno(&stream, ogg_page_serialno(&page));
        }
        ogg_stream_pagein(&stream, &page);
        while (packets < 2 && ogg_stream_packetout(&stream, &packet) > 0) {
            packets++;
        }
    }
    unsigned char *copy = packets == 2 && packet.bytes > 0 ? malloc((size_t)packet.bytes) : NULL;
    if (copy) {
        *size = (size_t)packet.bytes;
        memcpy(copy, packet.packet, *size);
    }
    ogg_stream_clear(&stream);
    ogg_sync_clear(&sync);
    return copy;
}
