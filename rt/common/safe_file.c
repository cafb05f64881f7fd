#include "common/safe_file.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static pthread_mutex_t drafts_lock = PTHREAD_MUTEX_INITIALIZER;
static safe_file *drafts;
static unsigned draft_number;

void safe_file_abandon_all(void)
{
    /* The lock stays held, so that no file appears from here on. */
    pthread_mutex_lock(&drafts_lock);
    for (const safe_file *file = drafts; file; file = file->next) {
        unlink(file->draft);
    }
}

bool is_stream_path(const char *path)
{
    struct stat status;
    return strcmp(path, "-") == 0 ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

typedef struct {
    char text[32];
} short_path;

static short_path descriptor_path(int fd)
{
    short_path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

static bool create_as(safe_file *file, const char *path)
{
    if (file->fd >= 0) {
        return linkat(AT_FDCWD, descriptor_path(file->fd).text, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0;
    }
    file->fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return file->fd >= 0;
}

/* Gives the file a hidden name beside its target, and creates it if it is not yet open. */
static bool name_draft(safe_file *file)
{
    const int folder = (int)(basename(file->target) - file->target);
    int error = EEXIST;
    pthread_mutex_lock(&drafts_lock);
    while (error == EEXIST) {
        char *path = NULL;
        if (asprintf(&path, "%.*s.unclip-%d-%u", folder, file->target, getpid(), draft_number++) < 0) {
            error = ENOMEM;
        } else if (create_as(file, path)) {
            file->draft = path;
            file->next = drafts;
            drafts = file;
            error = 0;
        } else {
            error = errno;
            free(path);
        }
    }
    pthread_mutex_unlock(&drafts_lock);
    errno = error;
    return file->draft != NULL;
}

/* A file with no name goes with the process even on SIGKILL. Not every file system has them. */
static int open_nameless(const char *target)
{
    char *folder = strndup(target, (size_t)(basename(target) - target));
    const int fd = folder ? open(*folder ? folder : ".", O_TMPFILE | O_RDWR | O_CLOEXEC, 0666) : -1;
    free(folder);
    if (fd >= 0 && access(descriptor_path(fd).text, F_OK) != 0) {
        close(fd);
        return -1;
    }
    return fd;
}

bool safe_file_open(safe_file *file, const char *path, failure *why)
{
    *file = (safe_file){.fd = -1, .name = path, .is_stream = is_stream_path(path)};
    if (file->is_stream) {
        signal(SIGPIPE, SIG_IGN); /* so that a reader which stops is reported */
        const bool is_standard = strcmp(path, "-") == 0;
        file->name = is_standard ? "standard output" : path;
        file->fd = is_standard ? dup(STDOUT_FILENO) : open(path, O_WRONLY | O_CLOEXEC);
        return file->fd >= 0 || FAIL_ERRNO(why, file->name, "write");
    }
    struct stat earlier;
    const bool exists = stat(path, &earlier) == 0;
    if (exists && S_ISDIR(earlier.st_mode)) {
        return FAIL_ABOUT(why, path, "this is a folder, and a file name is needed");
    }
    if (exists ? access(path, W_OK) != 0 : errno != ENOENT) {
        return FAIL_ERRNO(why, path, "write");
    }
    /* A symbolic link stays one, and its target is replaced. */
    file->target = exists ? realpath(path, NULL) : strdup(path);
    if (!file->target) {
        return FAIL_ERRNO(why, path, "write");
    }
    file->fd = open_nameless(file->target);
    if (file->fd < 0 && !name_draft(file)) {
        return FAIL_ERRNO(why, path, "create");
    }
    if (exists) {
        fchmod(file->fd, earlier.st_mode & 0777);
    }
    return true;
}

/* A negative offset means the file's own position. */
static bool write_all(safe_file *file, off_t offset, const char *bytes, size_t size, failure *why)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = offset < 0 ? write(file->fd, bytes + done, size - done)
                                         : pwrite(file->fd, bytes + done, size - done, offset + (off_t)done);
        if (count >= 0) {
            done += (size_t)count;
        } else if (errno == EPIPE) {
            return FAIL_ABOUT(why, file->name, "the program that reads it has stopped");
        } else if (errno != EINTR) {
            return FAIL_ERRNO(why, file->name, "write");
        }
    }
    return true;
}

bool safe_file_write(safe_file *file, const void *bytes, size_t size, failure *why)
{
    return write_all(file, -1, bytes, size, why);
}

bool safe_file_write_at(safe_file *file, uint64_t offset, const void *bytes, size_t size, failure *why)
{
    return write_all(file, (off_t)offset, bytes, size, why);
}

/* Renames the draft to the target, or removes it. Returns 0, or why the renaming failed. */
static int end_draft(safe_file *file, bool keep)
{
    pthread_mutex_lock(&drafts_lock);
    const int error = keep && rename(file->draft, file->target) != 0 ? errno : 0;
    if (!keep || error) {
        unlink(file->draft);
    }
    for (safe_file **link = &drafts; *link; link = &(*link)->next) {
        if (*link == file) {
            *link = file->next;
            break;
        }
    }
    pthread_mutex_unlock(&drafts_lock);
    free(file->draft);
    file->draft = NULL;
    return error;
}

bool safe_file_commit(safe_file *file, failure *why)
{
    if (file->is_stream) {
        return true;
    }
    if ((fsync(file->fd) != 0 && errno != EINVAL) || (!file->draft && !name_draft(file))) {
        return FAIL_ERRNO(why, file->name, "write");
    }
    errno = end_draft(file, true);
    return errno == 0 || FAIL_ERRNO(why, file->name, "write");
}

void safe_file_close(safe_file *file)
{
    if (file->draft) {
        end_draft(file, false);
    }
    if (file->fd >= 0) {
        close(file->fd);
    }
    free(file->target);
    *file = (safe_file){.fd = -1};
}

bool safe_file_print(const char *path, void (*print)(FILE *to, const void *context), const void *context,
                     failure *why)
{
    char *text = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&text, &size);
    if (!memory) {
        return FAIL_MEMORY(why);
    }
    print(memory, context);
    const bool printed = !ferror(memory);
    safe_file file = {.fd = -1};
    const bool written = fclose(memory) == 0 && printed && text
                             ? safe_file_open(&file, path, why) && safe_file_write(&file, text, size, why) &&
                                   safe_file_commit(&file, why)
                             : FAIL_MEMORY(why);
    safe_file_close(&file);
    free(text);
    return written;
}
