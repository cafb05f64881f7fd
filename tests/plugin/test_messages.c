/* The audio that the LV2 plugin sends to its window. */
#include "host.h"
#include "lv2/messages.h"
#include "near.h"
#include "signals.h"

#include <lv2/atom/util.h>
#include <lv2/urid/urid.h>

#include <stdlib.h>

enum {
    RATE = 16000,
    FRAMES = 8192
};
#define STEREO "urn:unclip:stereo"

static LV2_URID map_uri(LV2_URID_Map_Handle handle, const char *uri)
{
    (void)handle;
    return strcmp(uri, REQUEST_URI) == 0 ? 1 : strcmp(uri, EXCERPT_URI) == 0 ? 2 : 3;
}

/* Runs FRAMES frames, after a request if `seconds` is not 0. Returns how many samples came, in `pairs`. */
static size_t run_watched(host *plugin, float *const *in, float *const *out, float seconds, uint32_t room,
                          sample_pair *pairs)
{
    struct {
        LV2_Atom_Sequence sequence;
        LV2_Atom_Event event;
        float seconds;
    } request = {{.atom = {seconds > 0 ? 32 : 8, 3}}, {.body = {sizeof(float), 1}}, seconds};
    LV2_Atom_Sequence *sent = malloc(room); /* of just that size, for the sanitizer */
    sent->atom.size = room - (uint32_t)sizeof(LV2_Atom);
    lilv_instance_connect_port(plugin->instance, PORT_FROM_WINDOW, &request);
    lilv_instance_connect_port(plugin->instance, PORT_TO_WINDOW, sent);
    host_run(plugin, in, out, 0, FRAMES);
    size_t count = 0;
    LV2_ATOM_SEQUENCE_FOREACH(sent, event)
    {
        assert_int_equal(event->body.type, 2);
        memcpy(pairs + count, ((const excerpt *)(event + 1))->samples, event->body.size - sizeof(excerpt));
        count += (event->body.size - sizeof(excerpt)) / sizeof(sample_pair);
    }
    free(sent);
    return count;
}

TEST(audio_is_sent_only_while_asked_for_and_at_the_inputs_level)
{
    (void)state;
    static sample_pair pairs[2 * FRAMES];
    static float samples[4][FRAMES];
    float *const out[] = {samples[0], samples[1]};
    float *const plain[] = {samples[2], samples[3]};
    float *clean = new_music(FRAMES, RATE, 1);
    float *const in[] = {clean, new_clipped(clean, FRAMES, 0.25F)};
    const LV2_Feature map = {LV2_URID__map, &(LV2_URID_Map){NULL, map_uri}};
    host *watched = host_open_with(STEREO, RATE, (const LV2_Feature *const[]){&map, NULL});
    host *unwatched = host_open(STEREO, RATE);
    *host_port(watched, "limit") = *host_port(unwatched, "limit") = 0;
    *host_port(watched, "gain") = -20;

    assert_int_equal(run_watched(watched, in, out, 0, TO_WINDOW_BYTES, pairs), 0);
    host_run(unwatched, in, plain, 0, FRAMES);
    assert_int_equal(run_watched(watched, in, out, 1, TO_WINDOW_BYTES, pairs), 2 * FRAMES);
    host_run(unwatched, in, plain, 0, FRAMES);
    const size_t latency = (size_t)*host_port(watched, "latency");
    float peak = 0;
    for (size_t i = latency; i < FRAMES; i++) {
        assert_near(pairs[2 * i + 1].input, in[1][i - latency], 0);
        assert_near(pairs[2 * i + 1].repaired, plain[1][i], 1e-5);
        assert_near(10 * out[1][i], plain[1][i], 1e-5);
        peak = fmaxf(peak, pairs[2 * i + 1].repaired);
    }
    assert_true(peak > 0.3);

    /* The second is not over yet, but the host has little room. Then it is over. */
    assert_in_range(run_watched(watched, in, out, 0, 10000, pairs), 1, 10000 / sizeof(sample_pair));
    assert_int_equal(run_watched(watched, in, out, 0, TO_WINDOW_BYTES, pairs), 0);
    host_close(unwatched);
    host_close(watched);
    free(in[1]);
    free(clean);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(audio_is_sent_only_while_asked_for_and_at_the_inputs_level)};
    return cmocka_run_group_tests_name("messages", tests, NULL, NULL);
}
