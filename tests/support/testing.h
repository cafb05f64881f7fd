/* CMocka with the headers that it expects to find before it. */
#ifndef UNCLIP_TESTING_H
#define UNCLIP_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define TEST(name) static void name(void **state __attribute__((unused)))

#endif
