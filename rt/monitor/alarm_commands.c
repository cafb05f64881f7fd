#include "monitor/alarm_commands.h"

#include "common/child.h"
#include "common/log.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    FACT_COUNT = 9,
    FACT_SIZE = ALARM_MESSAGE_SIZE + 32,
    STOP_POLL_US = 10000,
    MOST_OUTPUT_LINES = 10,
    MOST_READS_PER_TICK = 16
};

/* At exit: for each command, and for all of them. */
#define LAST_COMMAND_SECONDS 2
#define STOP_SECONDS 4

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
    text_format(facts[8], FACT_SIZE, "UNCLIP_REASON=%s", alarm_reason_name(event->reason));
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
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        free(environment);
        return errno;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    running_command *command = &commands->running[commands->count];
    *command = (running_command){.kind = event->kind, .deadline = now + c->on_alarm_timeout, .pipe = ends[0]};
    memcpy(command->feed, event->feed, sizeof command->feed);
    char line[sizeof c->on_alarm];
    memcpy(line, c->on_alarm, sizeof line);
    char *const arguments[] = {(char[]){"/bin/sh"}, (char[]){"-c"}, line, NULL};
    const int error = child_spawn(&command->pid, arguments, environment, (int[]){-1, ends[1], ends[1]}, 3);
    free(environment);
    close(ends[1]);
    if (error) {
        close(ends[0]);
    }
    commands->count += !error;
    return error;
}

/* Logs the start of what the command wrote. */
static void end_output(running_command *command)
{
    close(command->pipe);
    command->pipe = -1;
    const char *feed = command->feed[0] ? command->feed : NULL;
    char *rest = command->output;
    for (int lines = 0; rest && lines < MOST_OUTPUT_LINES; lines++) {
        const char *line = text_trim(strsep(&rest, "\n"));
        if (*line) {
            log_info(feed, "the alarm command says: %s", line);
        }
    }
    if ((rest && *rest) || command->output_size >= COMMAND_OUTPUT_SIZE) {
        log_info(feed, "the rest of the alarm command's %" PRIu64 " bytes of output is left out",
                 command->output_size);
    }
}

static void read_output(running_command *command)
{
    char dropped[4096];
    ssize_t size = 1;
    for (int reads = 0; size > 0 && reads < MOST_READS_PER_TICK; reads++) {
        const uint64_t kept = command->output_size;
        size = kept < COMMAND_OUTPUT_SIZE - 1
                   ? read(command->pipe, command->output + kept, (size_t)(COMMAND_OUTPUT_SIZE - 1 - kept))
                   : read(command->pipe, dropped, sizeof dropped);
        command->output_size += size > 0 ? (size_t)size : 0;
    }
    if (size == 0) {
        end_output(command);
    }
}

/* True if it has failed just now. */
static bool follow(running_command *command, double now)
{
    int status = 0;
    const bool ended = command->pid && waitpid(command->pid, &status, WNOHANG) != 0;
    command->pid = ended ? 0 : command->pid;
    if (command->pipe >= 0) {
        read_output(command);
    }
    if (command->pipe >= 0 && now > command->deadline) {
        end_output(command);
    }
    if (status != 0 && !command->killed) {
        log_warning(NULL, "the alarm command failed with %s %d", WIFEXITED(status) ? "status" : "signal",
                    WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
    } else if (command->pid && now > command->deadline && !command->killed) {
        kill(-command->pid, SIGKILL);
        command->killed = true;
        log_warning(NULL, "the alarm command timed out, and was killed");
    }
    return status != 0;
}

static void collect(alarm_commands *commands, double now)
{
    for (size_t i = commands->count; i-- > 0;) {
        running_command *command = &commands->running[i];
        commands->failures += follow(command, now);
        if (!command->pid && command->pipe < 0) {
            *command = commands->running[--commands->count];
        }
    }
}

static bool must_wait(const alarm_commands *commands, const alarm_event *event)
{
    for (const running_command *other = commands->running; other < commands->running + commands->count;
         other++) {
        if (other->pid && other->kind == event->kind && strcmp(other->feed, event->feed) == 0) {
            return true;
        }
    }
    return commands->count == MOST_RUNNING_COMMANDS;
}

void alarm_commands_tick(alarm_commands *commands, const config *c, const alarm_events *events, double now)
{
    collect(commands, now);
    if (events->count - commands->events_done > KEPT_EVENTS) {
        commands->events_done = events->count - KEPT_EVENTS;
        commands->failures++;
        log_warning(NULL, "alarm commands are too far behind, so the oldest are dropped");
    }
    uint64_t seen = commands->events_done;
    for (const alarm_event *event; (event = alarm_events_next(events, &seen)) != NULL;) {
        uint64_t *done = &commands->done[seen % KEPT_EVENTS];
        if (*done != seen && !must_wait(commands, event)) {
            *done = seen;
            const int error = c->on_alarm[0] ? start(commands, c, event, now) : 0;
            if (error) {
                commands->failures++;
                log_warning(NULL, "cannot start the alarm command: %s", strerror(error));
            }
        }
        commands->events_done += *done == seen && commands->events_done + 1 == seen;
    }
}

void alarm_commands_stop(alarm_commands *commands, const config *c, const alarm_events *events)
{
    for (const double end = steady_seconds() + STOP_SECONDS; steady_seconds() < end; usleep(STOP_POLL_US)) {
        const double now = steady_seconds();
        alarm_commands_tick(commands, c, events, now);
        if (commands->count == 0) {
            return;
        }
        for (size_t i = 0; i < commands->count; i++) {
            commands->running[i].deadline = fmin(commands->running[i].deadline, now + LAST_COMMAND_SECONDS);
        }
    }
    collect(commands, INFINITY);
}
