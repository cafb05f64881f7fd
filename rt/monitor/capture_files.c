#include "monitor/capture_files.h"

#include "common/log.h"
#include "common/safe_file.h"
#include "common/thread.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <sndfile.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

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

static pthread_mutex_t folder_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int writers;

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

void recording_name(const recording *r, double unix_time, char stem[CAPTURE_STEM_SIZE])
{
    char time[TIME_TEXT_SIZE];
    log_format_time(unix_time, time);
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
    text_format(stem, CAPTURE_STEM_SIZE, "%s/unclip-%s", r->folder, name);
}

static bool write_samples(const recording *r, size_t version, const safe_file *to, failure *why)
{
    SF_INFO info = {.samplerate = (int)r->rate_hz,
                    .channels = (int)r->channels,
                    .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT};
    SNDFILE *file = sf_open_fd(to->fd, SFM_WRITE, &info, SF_FALSE);
    const float *samples = r->samples + version * r->frames * r->channels;
    const bool written =
        file && sf_writef_float(file, samples, (sf_count_t)r->frames) == (sf_count_t)r->frames;
    failure_set(why, "%s", sf_strerror(file));
    return file && sf_close(file) == 0 && written;
}

static bool write_version(const recording *r, size_t version, failure *why)
{
    char path[CAPTURE_STEM_SIZE + sizeof "-before.wav"];
    text_format(path, sizeof path, "%s-%s.wav", r->stem, version == BEFORE_REPAIR ? "before" : "after");
    safe_file file;
    const bool written = safe_file_open(&file, path, why) && write_samples(r, version, &file, why) &&
                         safe_file_commit(&file, why);
    safe_file_close(&file);
    return written || FAIL(why, "%s: %s", path, why->text);
}

static void *write_recording(void *context)
{
    recording *r = context;
    failure why;
    pthread_mutex_lock(&folder_lock);
    const size_t file_size = r->frames * r->channels * sizeof(float) + HEADER_ALLOWANCE;
    bool saved = make_room(r, (double)file_size * r->versions, &why);
    for (size_t version = 0; saved && version < r->versions; version++) {
        saved = write_version(r, version, &why);
    }
    pthread_mutex_unlock(&folder_lock);
    if (saved) {
        log_info(r->feed, "saved %.1f s around the %s as %s-before.wav%s", (double)r->frames / r->rate_hz,
                 r->cause, r->stem, r->versions == VERSION_COUNT ? " and -after.wav" : "");
    } else {
        log_warning(r->feed, "cannot save the audio around the %s: %s", r->cause, why.text);
    }
    free(r);
    writers--;
    return NULL;
}

void recording_save(recording *r)
{
    pthread_t thread;
    failure why = {.text = "the disk is stuck"};
    if (writers++ < MOST_WRITERS && thread_start(&thread, "unclip-capture", write_recording, r, &why)) {
        pthread_detach(thread);
        return;
    }
    writers--;
    log_warning(r->feed, "cannot save the audio around the %s: %s", r->cause, why.text);
    free(r);
}

void capture_wait_for_writers(void)
{
    for (int poll = 0; writers > 0 && poll < WRITER_POLLS; poll++) {
        usleep(WRITER_POLL_US);
    }
}
