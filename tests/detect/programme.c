#include "programme.h"

#include "signals.h"

#include <stdlib.h>

float *clean;
float *clipped;

int make_programme(void **state __attribute__((unused)))
{
    clean = new_programme(LENGTH, RATE, 3);
    clipped = new_clipped(clean, LENGTH, LEVEL);
    return 0;
}

int free_programme(void **state __attribute__((unused)))
{
    free(clean);
    free(clipped);
    return 0;
}
