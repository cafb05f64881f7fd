/* Each test logs in a child process, whose standard error it holds up. One that hangs meets the time limit.
 */
#include "common/log.h"
#include "testing.h"

#include <fcntl.h>
#include <glib.h>
#include <pty.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define LINES 10000

/* Stops itself after logging. With `patient`, it then stays until it is killed. */
static pid_t flood(int error_file, bool patient)
{
    fflush(NULL);
    const pid_t child = fork();
    if (child == 0) {
        failure why;
        log_set_format(LOG_FORMAT_JSON);
        if (dup2(error_file, STDERR_FILENO) < 0 || !log_in_background(&why)) {
            _exit(EXIT_FAILURE);
        }
        for (int i = 0; i < LINES; i++) {
            log_info("a\"b", "\\ \n\xE9");
        }
        if (patient && raise(SIGSTOP) == 0) {
            pause();
        }
        exit(log_lost_lines() > 0 ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    close(error_file);
    int status = -1;
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);
    assert_true(patient ? WIFSTOPPED(status) : status == 0);
    return child;
}

static const char *after_time(const char *line)
{
    assert_true(g_str_has_prefix(line, "{\"time\":\""));
    return strchr(line, ',') + 1;
}

#define FLOOD_LINE "\"level\":\"info\",\"feed\":\"a\\\"b\",\"message\":\"\\\\ ??\"}\n"

TEST(a_stalled_pipe_holds_up_neither_logging_nor_exit_and_gets_whole_lines)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    flood(ends[1], false);
    FILE *from = fdopen(ends[0], "r");
    int lines = 0;
    for (char line[256]; fgets(line, sizeof line, from); lines++) {
        assert_true(strcmp(after_time(line), FLOOD_LINE) == 0 || strstr(line, "did not take them\"}\n"));
    }
    fclose(from);
    assert_in_range(lines, 1, LINES - 1);
}

TEST(nor_does_a_terminal_after_control_s)
{
    int terminal = -1;
    int line = -1;
    assert_int_equal(openpty(&terminal, &line, NULL, NULL, NULL), 0);
    assert_int_equal(tcflow(line, TCOOFF), 0);
    flood(line, false);
    close(terminal);
}

TEST(when_it_flows_again_every_line_is_there_or_counted)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    /* Another program may have left it so. */
    assert_int_equal(fcntl(ends[1], F_SETFL, O_NONBLOCK), 0);
    const pid_t child = flood(ends[1], true);
    kill(child, SIGCONT);
    FILE *from = fdopen(ends[0], "r");
    long lines = 0;
    long lost = 0;
    for (char line[256]; lines + lost < LINES && fgets(line, sizeof line, from);) {
        if (strcmp(after_time(line), FLOOD_LINE) == 0) {
            lines++;
        } else {
            lost += strtol(strrchr(line, ':') + 2, NULL, 10);
        }
    }
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    fclose(from);
    assert_true(lost > 0);
    assert_int_equal(lines + lost, LINES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stalled_pipe_holds_up_neither_logging_nor_exit_and_gets_whole_lines),
        cmocka_unit_test(nor_does_a_terminal_after_control_s),
        cmocka_unit_test(when_it_flows_again_every_line_is_there_or_counted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
