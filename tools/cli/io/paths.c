#include "paths.h"

#include "source.h"

#include <fts.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool add_input(input_list *list, const char *path, size_t relative, failure *why)
{
    if (list->count == list->capacity) {
        const size_t capacity = 2 * list->capacity + 16;
        input_file *files = realloc(list->files, capacity * sizeof *files);
        if (!files) {
            return FAIL_MEMORY(why);
        }
        list->files = files;
        list->capacity = capacity;
    }
    struct stat status;
    const bool has_size = strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    list->files[list->count] = (input_file){strdup(path), relative, has_size ? (uint64_t)status.st_size : 0};
    return list->files[list->count++].path || FAIL_MEMORY(why);
}

bool is_folder(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static bool is_same_folder(const FTSENT *entry, const char *path)
{
    struct stat other;
    return entry->fts_info == FTS_D && path && stat(path, &other) == 0 &&
           other.st_dev == entry->fts_statp->st_dev && other.st_ino == entry->fts_statp->st_ino;
}

/* NULL for a file that is wanted. What cannot be read is, so that it fails with a reason while the rest is
 * done. */
static const char *reason_to_pass_over(const FTSENT *entry)
{
    const char *path = entry->fts_path;
    const int type = entry->fts_info;
    if (type == FTS_DNR || type == FTS_NS || type == FTS_ERR) {
        return NULL;
    }
    if (entry->fts_name[0] == '.') {
        return "its name is hidden";
    }
    if (type == FTS_DEFAULT || is_folder(path)) {
        return type == FTS_DEFAULT ? "it is no regular file" : "it is a link to a folder";
    }
    if (has_media_suffix(path) && !container_is_remuxed(container_for_path(path))) {
        return NULL;
    }
    const media_kind kind = probe_media(path);
    return kind == MEDIA_SILENT                               ? "it has no sound"
           : kind == MEDIA_UNKNOWN && !has_media_suffix(path) ? "it is no audio that unclip knows"
                                                              : NULL;
}

static bool search_folder(input_list *list, char *folder, const char *except, failure *why)
{
    FTS *search = fts_open((char *[]){folder, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, by_name);
    if (!search) {
        return FAIL_ERRNO(why, folder, "search");
    }
    const size_t before = list->count;
    size_t root = strlen(folder);
    while (root > 0 && folder[root - 1] == '/') {
        root--;
    }
    bool is_fine = true;
    for (FTSENT *entry = fts_read(search); entry && is_fine; entry = fts_read(search)) {
        const bool is_entered =
            entry->fts_info == FTS_D && (entry->fts_level == 0 || entry->fts_name[0] != '.');
        if (entry->fts_level > 0 && is_same_folder(entry, except)) {
            fts_set(search, entry, FTS_SKIP);
        } else if (!is_entered && entry->fts_info != FTS_DP) {
            const char *reason = reason_to_pass_over(entry);
            if (reason) {
                say_warning(entry->fts_path, "passed over, since %s", reason);
                list->passed_over++;
                fts_set(search, entry, FTS_SKIP);
            } else {
                is_fine = add_input(list, entry->fts_path, root + strspn(entry->fts_path + root, "/"), why);
            }
        }
    }
    fts_close(search);
    if (is_fine && list->count == before) {
        say_warning(folder, "there are no audio files in this folder");
    }
    return is_fine;
}

bool collect_inputs(input_list *list, char *const *paths, size_t count, const char *except, failure *why)
{
    for (size_t i = 0; i < count; i++) {
        char *path = paths[i];
        if (is_folder(path) ? !search_folder(list, path, except, why)
                            : !add_input(list, path, (size_t)(base_name(path) - path), why)) {
            return false;
        }
    }
    return list->count > 0 || FAIL(why, "there is nothing to read");
}

void free_inputs(input_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->files[i].path);
    }
    free(list->files);
    *list = (input_list){0};
}

char *new_mirrored_path(const char *folder, const input_file *input, const char *suffix, bool appends)
{
    const char *name = input->path + input->relative;
    const size_t old = strlen(suffix_of(name));
    const size_t kept = strlen(name) - (suffix && !appends && old > 0 ? old + 1 : 0);
    const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
    char *path = NULL;
    const int length = asprintf(&path, "%s%s%.*s%s%s", folder, slash, (int)kept, name, suffix ? "." : "",
                                suffix ? suffix : "");
    return length < 0 ? NULL : path;
}

/* A file that exists is known by its number, and one that does not by its name. */
typedef struct {
    dev_t device;
    ino_t inode;
    const char *path;
    bool exists, is_output;
} identity;

static int by_identity(const void *left, const void *right)
{
    const identity *a = left;
    const identity *b = right;
    if (!a->exists || !b->exists) {
        return a->exists != b->exists ? a->exists - b->exists : strcmp(a->path, b->path);
    }
    if (a->device != b->device) {
        return a->device < b->device ? -1 : 1;
    }
    return (a->inode > b->inode) - (a->inode < b->inode);
}

/* Pipes and devices hold nothing that could be lost, and neither does an input that is missing. */
static bool identify(const char *path, bool is_output, identity *found)
{
    struct stat status = {0};
    const bool is_standard = strcmp(path, "-") == 0;
    const int fd = is_output ? STDOUT_FILENO : STDIN_FILENO;
    const bool exists = (is_standard ? fstat(fd, &status) : stat(path, &status)) == 0;
    *found =
        (identity){status.st_dev, status.st_ino, is_standard ? "standard output" : path, exists, is_output};
    return exists ? S_ISREG(status.st_mode) : is_output;
}

bool check_outputs(const input_list *inputs, const char *const *outputs, size_t count, failure *why)
{
    identity *files = calloc(inputs->count + count + 1, sizeof *files);
    if (!files) {
        return FAIL_MEMORY(why);
    }
    size_t known = 0;
    for (size_t i = 0; i < inputs->count; i++) {
        known += identify(inputs->files[i].path, false, &files[known]);
    }
    for (size_t i = 0; i < count; i++) {
        known += outputs[i] && identify(outputs[i], true, &files[known]);
    }
    qsort(files, known, sizeof *files, by_identity);
    bool is_fine = true;
    for (size_t i = 1; i < known && is_fine; i++) {
        const identity *a = &files[i - 1];
        const identity *b = &files[i];
        if ((a->is_output || b->is_output) && by_identity(a, b) == 0) {
            is_fine = FAIL_ABOUT(why, a->is_output ? a->path : b->path, "%s",
                                 a->is_output && b->is_output
                                     ? "two outputs would be written to this one file"
                                     : "this output is also an input, and unclip never replaces an original");
        }
    }
    free(files);
    return is_fine;
}

bool check_report_name(const char *option, const char *path, const char *suffix, failure *why)
{
    return !path || is_among(suffix_of(path), suffix) ||
           FAIL_ABOUT(why, path, "--%s takes a file name that ends in .%s", option, suffix);
}

bool make_parents(const char *path, failure *why)
{
    g_autofree char *folder = g_path_get_dirname(path);
    return g_mkdir_with_parents(folder, 0777) == 0 || FAIL_ERRNO(why, path, "make its folder");
}
