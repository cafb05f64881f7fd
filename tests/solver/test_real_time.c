/* The functions marked UNCLIP_REALTIME make no system call: the kernel kills a child that tries one.
 * test_symbols.py shows that the library cannot take a lock. */
#include "unclip.h"

#include "signals.h"
#include "testing.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    RATE = 8000,
    BLOCK = 100,
    FRAMES = 150 * BLOCK
};

static bool forbid_all_calls_but_exit(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    return setrlimit(RLIMIT_CORE, &(struct rlimit){0}) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(rules), rules}) == 0;
}

/* Moves every parameter to both ends of its range and back. True if something was repaired. */
static bool work(unclip *stream, float *audio)
{
    unclip_param param = UNCLIP_THRESHOLD;
    for (size_t block = 0; block < FRAMES / BLOCK; block++) {
        float *channels[] = {audio + block * BLOCK, audio + FRAMES + block * BLOCK};
        unclip_process(stream, (const float *const *)channels, channels, BLOCK);
        const unclip_param_info *info = block < 30 ? NULL : unclip_describe(stream, param);
        if (info && block % 3 < 2) {
            unclip_set(stream, param, block % 3 ? info->maximum : info->minimum);
        } else if (info) {
            unclip_unset(stream, param++);
        }
    }
    const bool repaired = unclip_read_meter(stream, UNCLIP_METER_DAMAGED_SAMPLES, 0) > 0;
    unclip_reset(stream);
    return repaired && unclip_latency(stream) > 0 && unclip_get(stream, UNCLIP_LIMIT) == 1;
}

static bool work_and_call(unclip *stream, float *audio)
{
    return work(stream, audio) && getppid() > 0;
}

static int status_of(bool (*job)(unclip *, float *), const char *preset, unclip_damage damage)
{
    unclip_config config = UNCLIP_CONFIG(RATE, 2);
    config.dictionary = unclip_dictionary_preset(preset);
    config.damage = damage;
    config.bits = 8;
    config.noise_level = 0.01;
    unclip *stream = NULL;
    assert_int_equal(unclip_create(&stream, &config), UNCLIP_OK);
    float *audio = new_music((size_t)2 * FRAMES, RATE, 1);
    for (size_t n = 0; n < (size_t)2 * FRAMES; n++) {
        audio[n] = n % 1000 > 990 ? 0 : audio[n] > 0.5F ? 1 : audio[n] < -0.5F ? -1 : 2 * audio[n];
    }
    const pid_t child = fork();
    if (child == 0) {
        signal(SIGSYS, SIG_DFL);
        _exit(forbid_all_calls_but_exit() && job(stream, audio) ? 0 : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    unclip_destroy(stream);
    free(audio);
    return status;
}

TEST(no_preset_damage_or_parameter_makes_a_system_call)
{
    static const char *const presets[] = {"live", "broadcast", "studio", "archive", "economy", "dct"};
    for (size_t n = 0; n < COUNT(presets); n++) {
        assert_int_equal(status_of(work, presets[n], UNCLIP_DAMAGE_CLIP), 0);
    }
    for (unclip_damage damage = UNCLIP_DAMAGE_QUANTIZE; damage <= UNCLIP_DAMAGE_NOISE; damage++) {
        assert_int_equal(status_of(work, "broadcast", damage), 0);
        assert_int_equal(status_of(work, "dct", damage), 0);
    }
}

TEST(a_system_call_would_be_caught)
{
    const int status = status_of(work_and_call, "live", UNCLIP_DAMAGE_CLIP);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_preset_damage_or_parameter_makes_a_system_call),
        cmocka_unit_test(a_system_call_would_be_caught),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
