/* One packet to a daemon without sockets. Whatever it holds, the settings stay within their ranges. */
#include "fuzz.h"

#include "remote/osc_server.h"
#include "station_text.h"

static void check_ranges(const tuning *t)
{
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        const unclip_param_info info = unclip_settings_info(&t->settings, param);
        REQUIRE(t->settings.value[param] >= info.minimum && t->settings.value[param] <= info.maximum);
    }
    REQUIRE(t->cue < CUE_SOURCE_COUNT);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static station *s;
    s = s ? s : station_from("[feed a]\ncue = input\n[feed a/é]\npreset = live\nchannels = 3\n");
    osc_server server = {.station = s, .subscribers.socket = -1};
    net_address sender;
    failure why;
    REQUIRE(address_parse(&sender, "127.0.0.1:9000", false, &why));
    osc_server_handle(&server, data, size, &sender);
    subscribers_publish(&server.subscribers, s, 0);
    for (size_t i = 0; i < s->feed_count; i++) {
        feed *f = s->feeds[i];
        check_ranges(&f->live);
        REQUIRE(!server.malformed || tuning_equal(&f->live, &f->config->tuning));
        f->live = f->config->tuning;
    }
    return 0;
}
