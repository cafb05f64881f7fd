/* CMocka's assert_float_equal() lets NaN pass, and rounds to float. */
#ifndef UNCLIP_NEAR_H
#define UNCLIP_NEAR_H

#include "testing.h"

#include <math.h>

#define assert_near(actual, expected, tolerance) check_near(actual, expected, tolerance, __FILE__, __LINE__)

static inline void check_near(double actual, double expected, double tolerance, const char *file, int line)
{
    if (!(fabs(actual - expected) <= tolerance)) {
        print_error("%.9g is not within %g of %.9g\n", actual, tolerance, expected);
        _fail(file, line);
    }
}

#endif
