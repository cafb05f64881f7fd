/* What the command's own tests cannot reach: a file system without nameless files, and a WAV that outgrows
 * RIFF, whose limit this build sets to LARGEST_RIFF. */
#include "common/safe_file.h"
#include "io/sink.h"
#include "support/signal_guard.h"
#include "testing.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sndfile.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static bool has_nameless_files;

/* The linker puts it in the place of open(). */
int open_on_test_disk(const char *path, int flags, mode_t mode) __asm__("__wrap_open64");

int open_on_test_disk(const char *path, int flags, mode_t mode)
{
    if ((flags & O_TMPFILE) == O_TMPFILE && !has_nameless_files) {
        errno = EOPNOTSUPP;
        return -1;
    }
    return openat(AT_FDCWD, path, flags, mode);
}

static size_t count_files(const char *pattern)
{
    glob_t found;
    const size_t count = glob(pattern, 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

TEST(draft_becomes_the_file_or_leaves_no_trace)
{
    has_nameless_files = false;
    for (size_t commits = 0; commits < 2; commits++) {
        safe_file file;
        failure why;
        assert_true(safe_file_open(&file, "out", &why) && safe_file_write(&file, "new", 3, &why));
        assert_int_equal(count_files(".unclip-*"), 1);
        assert_int_equal(count_files("out"), 0);
        assert_true(!commits || safe_file_commit(&file, &why));
        safe_file_close(&file);
        assert_int_equal(count_files(".unclip-*"), 0);
        assert_int_equal(count_files("out"), commits);
    }
    unlink("out");
}

TEST(signal_removes_the_drafts)
{
    has_nameless_files = false;
    const pid_t child = fork();
    if (child == 0) {
        safe_file files[2];
        failure why;
        signal(SIGINT, SIG_DFL);
        guard_against_signals();
        if (safe_file_open(&files[0], "one", &why) && safe_file_open(&files[1], "two", &why)) {
            kill(getpid(), SIGINT);
            sleep(20);
        }
        _exit(1);
    }
    int status = 0;
    waitpid(child, &status, 0);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGINT);
    assert_int_equal(count_files(".unclip-*") + count_files("*"), 0);
}

/* Returns the type of file that libsndfile then finds. */
static int write_and_read_back(uint64_t announced, size_t blocks)
{
    source from = {.format = {CONTAINER_WAV, ENCODING_16, 48000, 1, announced, .expected_frames = announced}};
    failure why;
    double samples[BLOCK_FRAMES];
    sink *to = sink_open("out.wav", &from.format, &from, false, &why);
    for (size_t block = 0; block < blocks; block++) {
        for (size_t i = 0; i < BLOCK_FRAMES; i++) {
            samples[i] = (double)block / 64;
        }
        assert_true(sink_write(to, samples, BLOCK_FRAMES, &why));
    }
    assert_true(sink_finish(to, &why));
    sink_close(to);

    SF_INFO info = {0};
    SNDFILE *file = sf_open("out.wav", SFM_READ, &info);
    assert_int_equal(info.frames, blocks * BLOCK_FRAMES);
    for (size_t block = 0; block < blocks; block++) {
        sf_read_double(file, samples, BLOCK_FRAMES);
        assert_true(samples[0] == (double)block / 64 && samples[BLOCK_FRAMES - 1] == samples[0]);
    }
    sf_close(file);
    unlink("out.wav");
    return info.format & SF_FORMAT_TYPEMASK;
}

TEST(wav_becomes_rf64_only_when_it_outgrows_riff)
{
    has_nameless_files = true;
    const size_t too_many = LARGEST_RIFF / (2 * BLOCK_FRAMES) + 1;
    assert_int_equal(write_and_read_back(UNKNOWN_LENGTH, too_many - 1), SF_FORMAT_WAV);
    assert_int_equal(write_and_read_back(UNKNOWN_LENGTH, too_many), SF_FORMAT_RF64);
    assert_int_equal(write_and_read_back(too_many * BLOCK_FRAMES, too_many), SF_FORMAT_RF64);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(draft_becomes_the_file_or_leaves_no_trace),
        cmocka_unit_test(signal_removes_the_drafts),
        cmocka_unit_test(wav_becomes_rf64_only_when_it_outgrows_riff),
    };
    char folder[] = "/tmp/unclip-test-XXXXXX";
    if (!mkdtemp(folder) || chdir(folder) != 0) {
        return 1;
    }
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rmdir(folder);
    return failures;
}
