#include "monitor/alarm_commands.h"

#include "base/clock.h"
#include "common/log.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    FACT_COUNT = 8,
    FACT_SIZE = ALARM_MESSAGE_SIZE + 32,
    STOP_POLL_US = 10000
};

static void word_facts(char facts[FACT_COUNT][FACT_SIZE], const config *c, const alarm_event *event)
{
    char time[TIME_TEXT_SIZE];
    log_format_time(event->unix_time, time);
    text_format(facts[0], FACT_SIZE, "UNCLIP_NAME=%s", c->name);
    text_format(facts[1], FACT_SIZE, "UNCLIP_FEED=%s", event->feed);
    text_format(facts[2], FACT_SIZE, "UNCLIP_ALARM=%s", alarm_name(event->kind));
    text_format(facts[3], FACT_SIZE, "UNCLIP_STATE=%s", event->raised ? "raised" : "cleared");
    text_format(facts[4], FACT_SIZE, "UNCLIP_TIME=%s", time);
    text_format(facts[5], FACT_SIZE, "UNCLIP_CHANNEL=%u", event->symptom.channel);
    text_format(facts[6], FACT_SIZE, "UNCLIP_VALUE=%.4g", event->symptom.value);
    text_format(facts[7], FACT_SIZE, "UNCLIP_MESSAGE=%s", event->symptom.message);
}

static bool is_passed_on(const char *variable, char facts[FACT_COUNT][FACT_SIZE])
{
    for (size_t i = 0; i < FACT_COUNT; i++) {
        if (strncmp(variable, facts[i], strcspn(facts[i], "=") + 1) == 0) {
            return false;
        }
    }
    return strstr(variable, "NOTIFY_SOCKET=") != variable && strstr(variable, "WATCHDOG_") != variable;
}

/* The child must not inherit JACK's sockets: they would keep a killed daemon's ports in the graph. */
static int spawn(pid_t *pid, const char *command, char **environment)
{
    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
    char line[LIST_SIZE];
    text_format(line, sizeof line, "%s", command);
    char *const arguments[] = {(char[]){"sh"}, (char[]){"-c"}, line, NULL};
    const int error = posix_spawn(pid, "/bin/sh", &files, &attributes, arguments, environment);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return error;
}

static int start(alarm_commands *commands, const config *c, const alarm_event *event, double now)
{
    size_t inherited = 0;
    while (environ[inherited]) {
        inherited++;
    }
    char **environment = calloc(inherited + FACT_COUNT + 1, sizeof(char *));
    if (!environment) {
        return ENOMEM;
    }
    char facts[FACT_COUNT][FACT_SIZE];
    word_facts(facts, c, event);
    char **end = environment;
    for (size_t i = 0; i < FACT_COUNT; i++) {
        *end++ = facts[i];
    }
    for (size_t i = 0; i < inherited; i++) {
        if (is_passed_on(environ[i], facts)) {
            *end++ = environ[i];
        }
    }
    pid_t pid = 0;
    const int error =
        commands->count < MOST_RUNNING_COMMANDS ? spawn(&pid, c->on_alarm, environment) : EAGAIN;
    free(environment);
    if (!error) {
        commands->running[commands->count].pid = pid;
        commands->running[commands->count].deadline = now + c->on_alarm_timeout;
        commands->running[commands->count++].killed = false;
    }
    return error;
}

static void collect(alarm_commands *commands, double now)
{
    for (size_t i = commands->count; i-- > 0;) {
        int status = 0;
        if (waitpid(commands->running[i].pid, &status, WNOHANG) != 0) {
            if (status != 0 && !commands->running[i].killed) {
                log_warning(NULL, "the alarm command failed with %s %d",
                            WIFEXITED(status) ? "status" : "signal",
                            WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
            }
            commands->failures += status != 0;
            commands->running[i] = commands->running[--commands->count];
        } else if (now > commands->running[i].deadline && !commands->running[i].killed) {
            kill(-commands->running[i].pid, SIGKILL);
            commands->running[i].killed = true;
            log_warning(NULL, "the alarm command timed out, and was killed");
        }
    }
}

void alarm_commands_tick(alarm_commands *commands, const config *c, const alarm_events *events, double now)
{
    collect(commands, now);
    for (const alarm_event *event; (event = alarm_events_next(events, &commands->events_seen)) != NULL;) {
        const int error = c->on_alarm[0] ? start(commands, c, event, now) : 0;
        if (error) {
            commands->failures++;
            log_warning(NULL, "cannot start the alarm command: %s", strerror(error));
        }
    }
}

void alarm_commands_stop(alarm_commands *commands)
{
    for (const double end = steady_seconds() + 1; commands->count > 0 && steady_seconds() < end;) {
        usleep(STOP_POLL_US);
        collect(commands, 0);
    }
    collect(commands, INFINITY);
}
