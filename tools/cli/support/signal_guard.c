#include "signal_guard.h"

#include "common/safe_file.h"
#include "message.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

static sigset_t fatal_signals;

static void *await_signal(void *unused)
{
    (void)unused;
    int number = SIGTERM;
    sigwait(&fatal_signals, &number);
    safe_file_abandon_all();
    if (isatty(STDERR_FILENO)) {
        say(NULL, "stopped; unfinished files were not written");
    }
    pthread_sigmask(SIG_UNBLOCK, &fatal_signals, NULL);
    raise(number);
    return NULL;
}

void guard_against_signals(void)
{
    /* It becomes an error of write(), like a full disk. */
    signal(SIGXFSZ, SIG_IGN);

    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    sigemptyset(&fatal_signals);
    for (size_t i = 0; i < LENGTH(numbers); i++) {
        struct sigaction inherited;
        if (sigaction(numbers[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN) {
            sigaddset(&fatal_signals, numbers[i]);
        }
    }
    pthread_t thread;
    pthread_sigmask(SIG_BLOCK, &fatal_signals, NULL);
    if (pthread_create(&thread, NULL, await_signal, NULL) == 0) {
        pthread_detach(thread);
    } else {
        pthread_sigmask(SIG_UNBLOCK, &fatal_signals, NULL);
    }
}
