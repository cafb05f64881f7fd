#include "monitor/capture.h"

#include "base/clock.h"
#include "common/log.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <pthread.h>
#include <sndfile.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BEFORE_REPAIR,
    AFTER_REPAIR,
    VERSION_COUNT
};

enum {
    MOST_WRITERS = MOST_FEEDS,
    HEADER_ALLOWANCE = 1024,
    WRITER_POLLS = 300,
    WRITER_POLL_US = 10000
};

/* The quota counts and deletes only files that are named like this. Names sort by time. */
static const char own_files[] = "unclip-[0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9]T*Z-*-*.wav*";

bool capture_is_own_name(const char *file_name)
{
    return fnmatch(own_files, file_name, FNM_PATHNAME) == 0 && fnmatch("*.wav", file_name, 0) == 0;
}

typedef struct {
    char feed[NAME_SIZE], folder[PATH_SIZE];
    double quota_bytes, unix_time;
    uint32_t rate_hz, channels, versions;
    size_t frames;
    float *samples; /* interleaved; one version after the other */
} recording;

struct capture {
    recording past; /* circular, with room for the delay by which the input is ahead */
    size_t before, after;
    uint64_t position, stop; /* `stop` is 0 unless a capture is under way */
    uint32_t delay;
};

static pthread_mutex_t folder_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int writers;

/* The writer */

static int is_own_file(const struct dirent *entry)
{
    return fnmatch(own_files, entry->d_name, 0) == 0;
}

/* Deletes the oldest captures until `needed` more bytes fit. */
static bool make_room(const recording *r, double needed, failure *why)
{
    if (needed > r->quota_bytes) {
        return FAIL(why, "it takes %.1f MB, more than capture-quota", needed / 1e6);
    }
    struct dirent **names = NULL;
    mkdir(r->folder, 0777);
    const int count = scandir(r->folder, &names, is_own_file, alphasort);
    if (count < 0) {
        return FAIL(why, "%s: %s", r->folder, strerror(errno));
    }
    bool fits = true;
    for (int i = count - 1; i >= 0; i--) {
        char path[2 * PATH_SIZE];
        text_format(path, sizeof path, "%s/%s", r->folder, names[i]->d_name);
        struct stat facts;
        needed += lstat(path, &facts) == 0 ? (double)facts.st_size : 0;
        if (needed > r->quota_bytes && unlink(path) != 0) {
            fits = FAIL(why, "cannot delete %s to keep the quota: %s", path, strerror(errno));
        }
        free(names[i]);
    }
    free(names);
    return fits;
}

static void name_files(const recording *r, char *stem, size_t size)
{
    char time[TIME_TEXT_SIZE];
    log_format_time(r->unix_time, time);
    char name[TIME_TEXT_SIZE + NAME_SIZE] = "";
    char *end = name;
    for (const char *letter = time; *letter; letter++) {
        if (!strchr("-:", *letter)) {
            *end++ = *letter;
        }
    }
    *end++ = '-';
    for (const char *letter = r->feed; *letter; letter++) {
        *end++ =
            (char)(isalnum((unsigned char)*letter) || *letter == '-' || (*letter & 0x80) ? *letter : '_');
    }
    text_format(stem, size, "%s/unclip-%s", r->folder, name);
}

static bool write_version(const recording *r, const char *stem, size_t version, failure *why)
{
    char path[3 * PATH_SIZE];
    char draft[sizeof path + 8];
    text_format(path, sizeof path, "%s-%s.wav", stem, version == BEFORE_REPAIR ? "before" : "after");
    text_format(draft, sizeof draft, "%s.part", path);
    SF_INFO info = {.samplerate = (int)r->rate_hz,
                    .channels = (int)r->channels,
                    .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT};
    SNDFILE *file = sf_open(draft, SFM_WRITE, &info);
    const float *samples = r->samples + version * r->frames * r->channels;
    bool written = file && sf_writef_float(file, samples, (sf_count_t)r->frames) == (sf_count_t)r->frames;
    failure_set(why, "%s: %s", path, sf_strerror(file));
    written &= file && sf_close(file) == 0;
    if (written && rename(draft, path) != 0) {
        written = FAIL(why, "%s: %s", path, strerror(errno));
    }
    unlink(draft);
    return written;
}

static void *write_recording(void *context)
{
    recording *r = context;
    char stem[2 * PATH_SIZE];
    name_files(r, stem, sizeof stem);
    failure why;
    pthread_mutex_lock(&folder_lock);
    const size_t file_size = r->frames * r->channels * sizeof(float) + HEADER_ALLOWANCE;
    bool saved = make_room(r, (double)file_size * r->versions, &why);
    for (size_t version = 0; saved && version < r->versions; version++) {
        saved = write_version(r, stem, version, &why);
    }
    pthread_mutex_unlock(&folder_lock);
    if (saved) {
        log_info(r->feed, "saved %.1f s around the clipping as %s-before.wav%s",
                 (double)r->frames / r->rate_hz, stem, r->versions == VERSION_COUNT ? " and -after.wav" : "");
    } else {
        log_warning(r->feed, "cannot save the audio around the clipping: %s", why.text);
    }
    free(r);
    writers--;
    return NULL;
}

void capture_wait_for_writers(void)
{
    for (int poll = 0; writers > 0 && poll < WRITER_POLLS; poll++) {
        usleep(WRITER_POLL_US);
    }
}

/* The memory */

static float *frame_at(const recording *r, size_t version, uint64_t position)
{
    return r->samples + (version * r->frames + (size_t)(position % r->frames)) * r->channels;
}

static void hand_to_writer(capture *c)
{
    const uint64_t wanted = c->before + c->after - (c->stop > c->position ? c->stop - c->position : 0);
    const uint64_t known = c->position > c->delay ? c->position - c->delay : 0;
    const size_t frames = (size_t)(known < wanted ? known : wanted);
    const size_t frame_size = c->past.channels * sizeof(float);
    c->stop = 0;
    recording *r = writers < MOST_WRITERS ? malloc(sizeof *r + c->past.versions * frames * frame_size) : NULL;
    if (r) {
        *r = c->past;
        r->frames = frames;
        r->samples = (float *)(r + 1);
        for (size_t version = 0; version < r->versions; version++) {
            const uint64_t start = c->position - frames - (version == BEFORE_REPAIR ? c->delay : 0);
            for (size_t i = 0; i < frames; i++) {
                memcpy(frame_at(r, version, i), frame_at(&c->past, version, start + i), frame_size);
            }
        }
    }
    pthread_t thread;
    writers++;
    if (r && pthread_create(&thread, NULL, write_recording, r) == 0) {
        pthread_detach(thread);
        return;
    }
    writers--;
    free(r);
    log_warning(c->past.feed,
                "cannot save the audio around the clipping: the disk is stuck or memory is short");
}

capture *capture_new(const config *c, const feed_config *feed, const pipeline_config *audio)
{
    const size_t before = (size_t)(c->capture_before * audio->rate_hz);
    const size_t after = (size_t)(c->capture_after * audio->rate_hz);
    recording past = {.quota_bytes = c->capture_quota_mb * 1e6,
                      .rate_hz = audio->rate_hz,
                      .channels = audio->channels,
                      .versions = audio->monitor_only ? 1 : VERSION_COUNT,
                      .frames =
                          before + after + audio->pinned_delay + pipeline_least_delay(audio, LONGEST_PERIOD)};
    memcpy(past.feed, feed->name, sizeof past.feed);
    memcpy(past.folder, c->capture_folder, sizeof past.folder);
    capture *made = malloc(sizeof *made + past.versions * past.frames * past.channels * sizeof(float));
    if (made) {
        past.samples = (float *)(made + 1);
        *made = (capture){.past = past, .before = before, .after = after};
    }
    return made;
}

void capture_free(capture *c)
{
    if (c && c->stop) {
        hand_to_writer(c);
    }
    free(c);
}

void capture_add(capture *c, tap_slot *slot)
{
    for (size_t version = 0; version < c->past.versions; version++) {
        for (size_t i = 0; i < slot->frames; i++) {
            float *frame = frame_at(&c->past, version, c->position + i);
            for (uint32_t channel = 0; channel < slot->channels; channel++) {
                frame[channel] = tap_samples(slot, version == BEFORE_REPAIR ? TAP_IN : TAP_OUT, channel)[i];
            }
        }
    }
    c->position += slot->frames;
    c->delay = slot->delay;
    if (c->stop && c->position >= c->stop) {
        hand_to_writer(c);
    }
}

void capture_trigger(capture *c)
{
    if (!c->stop) {
        c->stop = c->position + c->after;
        c->past.unix_time = unix_seconds();
    }
}
