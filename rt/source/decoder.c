#include "source/decoder.h"

#include "base/clock.h"
#include "common/child.h"
#include "common/text.h"
#include "common/url.h"
#include "unclip.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* All that a playlist or a redirection can lead to. */
#define NETWORK_PROTOCOLS "http,https,httpproxy,tcp,tls,crypto,rtp,udp,srt"

enum {
    PATIENCE_SECONDS = 15,
    MOST_MEMORY = 1 << 30,
    CHILD_FILES = 4 /* the script, the audio, the messages and the lifeline */
};

/* Anyone can read a command line, so the address comes in a script for the concat demuxer. Without
 * reinit_filter, a change of format ends the run, where ffmpeg would hide it behind a resampler. Time stamps
 * are replaced since they start again with each track of an Ogg stream. */
#define COMMAND                                                                                              \
    "ffmpeg -nostdin -loglevel error -threads 1 -filter_threads 1 -protocol_whitelist pipe -reinit_filter "  \
    "0 "                                                                                                     \
    "-analyzeduration 500000 -f concat -safe 0 -i pipe:0 -map 0:a:0 -map_metadata -1 -af asetpts=N/SR/TB "   \
    "-c:a pcm_f32be -flush_packets 0 -f au pipe:1"

/* Decoders that start together share the CPU, so each gives the others a second more. On a slow machine all
 * would otherwise be ended half way, again and again. */
static atomic_int opening_decoders;

/* A file in memory, or -1. The probe is short since MP3 that starts within a frame would take 8 s. */
static int make_script(const char *url)
{
    char escaped[2 * URL_SIZE] = "";
    char *to = escaped;
    for (const char *from = url; *from; from++) {
        *to++ = '\\';
        *to++ = (char)(from < url + strcspn(url, ":") ? g_ascii_tolower(*from) : *from);
    }
    char script[sizeof escaped + 256];
    text_format(
        script, sizeof script,
        "ffconcat version 1.0\nfile %s\noption protocol_whitelist %s\noption analyzeduration 1000000\n"
        "option formatprobesize 16384\noption tls_verify 1\noption user_agent unclip/" UNCLIP_VERSION "\n",
        escaped, url_is_session_file(url) ? "file,rtp,udp" : NETWORK_PROTOCOLS);
    const int file = memfd_create("script", MFD_CLOEXEC);
    if (file >= 0 && pwrite(file, script, strlen(script), 0) < 0) {
        close(file);
        return -1;
    }
    return file;
}

/* Returns 0 or an error number. */
static int spawn(pid_t *pid, const int files[CHILD_FILES])
{
    char words[] = COMMAND;
    char *arguments[sizeof words / 2] = {0};
    char *rest = words;
    for (size_t i = 0; rest; i++) {
        arguments[i] = strsep(&rest, " ");
    }
    return child_spawn(pid, arguments, environ, files, CHILD_FILES);
}

/* Its priority stays normal: that is under the audio on air, and a lower one loses streams on a busy machine.
 */
static void confine(pid_t pid, int lifeline)
{
    prlimit(pid, RLIMIT_DATA, &(struct rlimit){MOST_MEMORY, MOST_MEMORY}, NULL);
    /* The kernel kills the child when this pipe's other end closes, so it cannot outlive a daemon that
     * crashed, and keep its port. */
    fcntl(lifeline, F_SETOWN, pid);
    fcntl(lifeline, F_SETSIG, SIGKILL);
    fcntl(lifeline, F_SETFL, O_ASYNC);
}

static bool make_pipe(int *reading, int *writing)
{
    int ends[2] = {-1, -1};
    const bool made = pipe2(ends, O_CLOEXEC) == 0 && fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0;
    *reading = ends[0];
    *writing = ends[1];
    return made;
}

static void close_all(const int *files, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (files[i] >= 0) {
            close(files[i]);
        }
    }
}

static bool start(decoder *d, const char *url, failure *why)
{
    int files[CHILD_FILES] = {make_script(url), -1, -1, -1};
    const bool ready = files[0] >= 0 && make_pipe(&d->audio, &files[1]) &&
                       make_pipe(&d->messages, &files[2]) && make_pipe(&files[3], &d->lifeline);
    const int error = ready ? spawn(&d->pid, files) : errno;
    if (d->pid > 0) {
        confine(d->pid, files[3]);
    }
    close_all(files, CHILD_FILES);
    errno = error;
    return d->pid > 0 ||
           (error == ENOENT ? FAIL(why, "ffmpeg is not installed") : FAIL_ERRNO(why, NULL, "start ffmpeg"));
}

/* ffmpeg repeats addresses, and parts of them, so a message that may hold one is not shown at all. */
static void take_message(decoder *d)
{
    const char *text = d->line;
    while (*text == '[' && strstr(text, "] ")) {
        text = strstr(text, "] ") + 2;
    }
    text += g_str_has_prefix(text, "pipe:0: ") ? strlen("pipe:0: ") : 0;
    d->format_changed |= strstr(text, "Changing audio frame properties") != NULL;
    const bool may_hold_secret = strstr(text, "//") || strpbrk(text, "?@=");
    if (!*d->complaint && !may_hold_secret && !strstr(text, "ends prematurely")) {
        text_format(d->complaint, sizeof d->complaint, "%s",
                    strstr(text, "matches no streams") ? "the stream has no audio" : text);
        text_make_printable(d->complaint);
    }
}

static void read_messages(decoder *d)
{
    char bytes[4096];
    const ssize_t count = read(d->messages, bytes, sizeof bytes);
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] == '\n') {
            d->line[d->line_length] = 0;
            d->line_length = 0;
            take_message(d);
        } else if (d->line_length + 1 < sizeof d->line) {
            d->line[d->line_length++] = bytes[i];
        }
    }
}

/* Ends the child if it still runs, and returns how it ended. */
static int reap(decoder *d)
{
    int status = 0;
    if (d->pid > 0) {
        kill(-d->pid, SIGKILL);
        waitpid(d->pid, &status, 0);
        d->pid = 0;
    }
    return status;
}

static bool explain_end(decoder *d, failure *why)
{
    const int status = reap(d);
    read_messages(d);
    if (WIFSIGNALED(status)) {
        return FAIL(why, "ffmpeg ended on signal %d", WTERMSIG(status));
    }
    if (d->rate_hz) {
        return FAIL(why, d->format_changed ? "the stream changed its format" : "the stream ended");
    }
    return FAIL(why, "%s", *d->complaint ? d->complaint : "ffmpeg found no audio there");
}

static bool read_bytes(decoder *d, void *to, size_t size, failure *why)
{
    const double deadline = steady_seconds() + PATIENCE_SECONDS;
    for (size_t done = 0; done < size;) {
        const ssize_t count = read(d->audio, (char *)to + done, size - done);
        if (count > 0) {
            done += (size_t)count;
            continue;
        }
        if (count == 0 || errno != EAGAIN) {
            return explain_end(d, why);
        }
        struct pollfd waits[] = {{d->stop, POLLIN, 0}, {d->messages, POLLIN, 0}, {d->audio, POLLIN, 0}};
        const int others = d->rate_hz ? 0 : opening_decoders - 1;
        const int left_ms = (int)(1000 * (deadline + others - steady_seconds()));
        if (left_ms <= 0 || (poll(waits, LENGTH(waits), left_ms) > 0 && waits[0].revents)) {
            return FAIL(why, "no audio came for %d s", PATIENCE_SECONDS);
        }
        if (waits[1].revents) {
            read_messages(d);
        }
    }
    return true;
}

bool decoder_open(decoder *d, const char *url, int stop, failure *why)
{
    *d = (decoder){.audio = -1, .messages = -1, .lifeline = -1, .stop = stop};
    /* Sun's AU format, whose numbers are big-endian. A note may follow these. */
    struct {
        uint32_t mark, audio_offset, size, encoding, rate_hz, channels;
    } header;
    char note[256];
    opening_decoders++;
    const bool opened = start(d, url, why) && read_bytes(d, &header, sizeof header, why);
    opening_decoders--;
    if (!opened) {
        return false;
    }
    const size_t note_size = ntohl(header.audio_offset) - sizeof header;
    if (memcmp(&header.mark, ".snd", sizeof header.mark) != 0 || note_size > sizeof note) {
        return FAIL(why, "ffmpeg's output is not audio");
    }
    d->rate_hz = ntohl(header.rate_hz);
    d->channels = ntohl(header.channels);
    if (d->rate_hz < UNCLIP_MIN_RATE || d->rate_hz > UNCLIP_MAX_RATE || d->channels < 1 ||
        d->channels > UNCLIP_MAX_CHANNELS) {
        return FAIL(why, "the stream has %u channels at %u Hz; the limits are %d channels, and %d to %d Hz",
                    d->channels, d->rate_hz, UNCLIP_MAX_CHANNELS, UNCLIP_MIN_RATE, UNCLIP_MAX_RATE);
    }
    return read_bytes(d, note, note_size, why);
}

bool decoder_read(decoder *d, float *samples, size_t frames, failure *why)
{
    const size_t count = frames * d->channels;
    if (!read_bytes(d, samples, count * sizeof *samples, why)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = 0;
        memcpy(&bits, &samples[i], sizeof bits);
        bits = ntohl(bits);
        memcpy(&samples[i], &bits, sizeof bits);
    }
    return true;
}

void decoder_close(decoder *d)
{
    reap(d);
    close_all((int[]){d->audio, d->messages, d->lifeline}, 3);
}
