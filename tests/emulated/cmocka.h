/* The little of CMocka that the solver's tests use, for a cross build: the real one would need a second
 * architecture's packages on the machine. The first failure ends the program. */
#ifndef UNCLIP_CMOCKA_STAND_IN_H
#define UNCLIP_CMOCKA_STAND_IN_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct CMUnitTest {
    const char *name;
    void (*run)(void **state);
};

#define cmocka_unit_test(function)                                                                           \
    {                                                                                                        \
#function, function                                                                                  \
    }
#define fail_msg(...) (printf("%s:%d: ", __FILE__, __LINE__), printf(__VA_ARGS__), exit(1))
#define assert_true(condition) ((condition) ? (void)0 : fail_msg("%s", #condition))
#define assert_non_null assert_true
#define assert_int_equal(a, b) assert_true((a) == (b))
#define assert_in_range(value, least, most) assert_true((value) >= (least) && (value) <= (most))
#define assert_ptr_equal assert_int_equal
#define assert_string_equal(a, b) assert_true(strcmp(a, b) == 0)
#define assert_memory_equal(a, b, size) assert_true(memcmp(a, b, size) == 0)
#define cmocka_run_group_tests(tests, set_up, tear_down) run_each(tests, sizeof(tests) / sizeof *(tests))

static inline int run_each(const struct CMUnitTest *tests, size_t count)
{
    for (size_t n = 0; n < count; n++) {
        tests[n].run(NULL);
        printf("%s passed\n", tests[n].name);
    }
    return 0;
}

#endif
