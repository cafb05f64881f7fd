#include "kernels.h"
#include "unclip.h"

#include <stdlib.h>

const unclip_kernels *unclip_kernels_level(size_t index)
{
    const unclip_kernels *levels[4] = {&unclip_kernels_c};
    size_t count = 1;
#if defined(__x86_64__)
    levels[count++] = &unclip_kernels_sse2;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        levels[count++] = &unclip_kernels_avx2;
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
            levels[count++] = &unclip_kernels_avx512;
        }
    }
#elif defined(__aarch64__)
    levels[count++] = &unclip_kernels_neon;
#endif
    return index < count ? levels[index] : NULL;
}

const unclip_kernels *unclip_kernels_chosen(void)
{
    const char *wanted = getenv("UNCLIP_KERNELS");
    const unclip_kernels *level = &unclip_kernels_c;
    for (size_t next = 1; unclip_kernels_level(next); next++) {
        if (wanted && strcmp(wanted, level->name) == 0) {
            break;
        }
        level = unclip_kernels_level(next);
    }
    return level;
}

const char *unclip_kernels_name(void)
{
    return unclip_kernels_chosen()->name;
}
