#include "audio/ring.h"
#include "audio/tuning.h"

#include "testing.h"

#include <pthread.h>
#include <sched.h>

enum {
    CAPACITY = 5,
    WORDS = 24,
    TRANSFERS = 4000
};

static ring *new_ring(uint64_t first_count)
{
    static alignas(UNCLIP_ALIGNMENT) unsigned char block[4096];
    ring *r = ring_new(&(unclip_arena){.block = block}, CAPACITY, WORDS * sizeof(uint64_t));
    r->written = first_count;
    r->read = first_count;
    return r;
}

static bool put(ring *r, uint64_t value)
{
    uint64_t *slot = ring_claim(r);
    if (!slot) {
        return false;
    }
    for (size_t i = 0; i < WORDS; i++) {
        slot[i] = value;
    }
    ring_publish(r);
    return true;
}

TEST(a_full_ring_refuses_and_an_empty_one_gives_nothing)
{
    ring *r = new_ring(0);
    assert_non_null(ring_claim(r));
    assert_null(ring_peek(r, 0));
    for (uint64_t i = 0; i < CAPACITY; i++) {
        assert_true(put(r, i));
    }
    assert_false(put(r, CAPACITY));
    assert_int_equal(*(uint64_t *)ring_peek(r, CAPACITY - 1), CAPACITY - 1);
    assert_null(ring_peek(r, CAPACITY));
    ring_release(r);
    assert_true(put(r, CAPACITY));
    assert_int_equal(*(uint64_t *)ring_peek(r, 0), 1);
}

static void *write_in_order(void *r)
{
    for (uint64_t i = 0; i < TRANSFERS; i++) {
        while (!put(r, i)) {
            sched_yield();
        }
    }
    return NULL;
}

TEST(ring_keeps_order_between_threads_while_its_counts_pass_2_to_the_32)
{
    ring *r = new_ring(UINT32_MAX - TRANSFERS / 2);
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_in_order, r), 0);
    for (uint64_t i = 0; i < TRANSFERS; i++) {
        const uint64_t *slot = NULL;
        while (!(slot = ring_peek(r, 0))) {
            sched_yield();
        }
        assert_true(slot[0] == i && slot[WORDS - 1] == i);
        ring_release(r);
    }
    pthread_join(writer, NULL);
    assert_true(r->read > UINT32_MAX);
}

static void *post_in_order(void *box)
{
    for (int i = 1; i <= 20 * TRANSFERS; i++) {
        tuning value = {0};
        value.settings.value[0] = value.settings.value[UNCLIP_PARAM_COUNT - 1] = (float)i;
        tuning_mailbox_post(box, &value);
    }
    return NULL;
}

TEST(the_mailbox_gives_whole_values_in_order_and_always_the_last)
{
    tuning_mailbox box;
    tuning_mailbox_init(&box);
    assert_null(tuning_mailbox_fetch(&box));
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, post_in_order, &box), 0);
    for (float last = 0; (int)last < 20 * TRANSFERS;) {
        const tuning *value = tuning_mailbox_fetch(&box);
        if (value) {
            assert_true(value->settings.value[0] > last);
            last = value->settings.value[0];
            assert_true(value->settings.value[UNCLIP_PARAM_COUNT - 1] == last);
        }
    }
    pthread_join(writer, NULL);
    assert_null(tuning_mailbox_fetch(&box));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_ring_refuses_and_an_empty_one_gives_nothing),
        cmocka_unit_test(ring_keeps_order_between_threads_while_its_counts_pass_2_to_the_32),
        cmocka_unit_test(the_mailbox_gives_whole_values_in_order_and_always_the_last),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
