#include "config/ini_file.h"

#include <errno.h>
#include <iconv.h>
#include <ini.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_LINE = 8192,
    MOST_ENTRIES = 8192,
    /* Stands for a quoted ';' on its way through inih, which would take it for a comment. */
    HIDDEN_SEMICOLON = 1
};

typedef struct {
    ini_file *file;
    const char *next;
    int line;
    bool failed;
    failure *why;
} reader;

bool ini_file_add(ini_file *file, const char *key, const char *value, int line)
{
    if ((file->count & (file->count - 1)) == 0) {
        ini_entry *grown = realloc(file->entries, (2 * file->count + 1) * sizeof(ini_entry));
        if (!grown) {
            return false;
        }
        file->entries = grown;
    }
    const ini_entry entry = {key ? strdup(key) : NULL, strdup(value), line};
    file->entries[file->count++] = entry;
    if (entry.key) {
        text_fold(entry.key);
    }
    return entry.value && (entry.key || !key) && file->count <= MOST_ENTRIES;
}

void ini_file_free(ini_file *file)
{
    for (size_t i = 0; i < file->count; i++) {
        free(file->entries[i].key);
        free(file->entries[i].value);
    }
    free(file->entries);
    *file = (ini_file){0};
}

/* Word processors and web pages put these in place of plain characters. */
static void replace_typography(char *text)
{
    static const char *const pairs[][2] = {{"\xC2\xA0", " "},    {"\xE2\x80\xAF", " "}, {"\xE2\x88\x92", "-"},
                                           {"\xEF\xBB\xBF", ""}, {"\xE2\x80\x8B", ""},  {"\t", " "}};
    char *to = text;
    while (*text) {
        size_t i = 0;
        while (i < LENGTH(pairs) && strncmp(text, pairs[i][0], strlen(pairs[i][0])) != 0) {
            i++;
        }
        if (i == LENGTH(pairs)) {
            *to++ = *text++;
        } else {
            text += strlen(pairs[i][0]);
            to = mempcpy(to, pairs[i][1], strlen(pairs[i][1]));
        }
    }
    *to = 0;
}

static bool is_quote(char letter)
{
    return letter == '"' || letter == '\'';
}

/* Where the comment starts, or the line ends. Quotes count at the start of a word, if they are closed. */
static char *find_comment(char *line)
{
    char *at = *line == '[' && strchr(line, ']') ? strchr(line, ']') : line;
    for (; *at; at++) {
        const bool starts_word = at == line || strchr(" ]", at[-1]);
        if (starts_word && strchr(";#", *at)) {
            break;
        }
        char *closing = is_quote(*at) && (starts_word || at[-1] == '=') ? strchr(at + 1, *at) : NULL;
        at = closing ? closing : at;
    }
    return at;
}

static bool is_in_quotes(const char *text)
{
    return is_quote(text[0]) && strchr(text + 1, text[0]) == text + strlen(text) - 1;
}

static void swap_letter(char *text, char from, char to)
{
    while ((text = strchr(text, from)) != NULL) {
        *text = to;
    }
}

/* Leaves in `to` what inih is to see of a line. Headings stay here, since it cuts long ones short without
 * a word, and does not report an empty section. */
static bool prepare_line(reader *r, char *line, char *to, size_t size)
{
    replace_typography(line);
    line = text_trim(line);
    *find_comment(line) = 0;
    line = text_trim(line);
    const size_t length = strlen(line);
    *to = 0;
    if (!text_is_printable(line)) {
        return FAIL(r->why, "this line is not UTF-8 text; save the file as UTF-8");
    }
    if (line[0] == '[') {
        if (strchr(line, ']') != line + length - 1) {
            return FAIL(r->why, "a heading must end the line with its one ']'");
        }
        line[length - 1] = 0;
        return ini_file_add(r->file, NULL, text_trim(line + 1), r->line) || FAIL(r->why, "too many entries");
    }
    if (length + 2 > size) {
        return FAIL(r->why, "this line is longer than %zu bytes; a list may go on under the same key",
                    size - 2);
    }
    swap_letter(line, ';', HIDDEN_SEMICOLON);
    text_format(to, size, "%s\n", line);
    return true;
}

static char *next_line(char *to, int size, void *context)
{
    reader *r = context;
    if (r->failed || !*r->next) {
        return NULL;
    }
    const size_t length = strcspn(r->next, "\r\n");
    char *line = strndup(r->next, length);
    r->next += length;
    r->next += strncmp(r->next, "\r\n", 2) == 0 ? 2 : *r->next != 0;
    r->line++;
    r->failed = !(line ? prepare_line(r, line, to, (size_t)size) : FAIL(r->why, "out of memory"));
    free(line);
    return r->failed ? NULL : to;
}

static int take_entry(void *context, const char *section, const char *key, const char *value)
{
    (void)section;
    reader *r = context;
    char plain[LONGEST_LINE];
    const int quotes = is_in_quotes(value);
    text_format(plain, sizeof plain, "%.*s", (int)strlen(value) - 2 * quotes, value + quotes);
    swap_letter(plain, HIDDEN_SEMICOLON, ';');
    r->failed = !ini_file_add(r->file, key, plain, r->line) && !FAIL(r->why, "too many entries");
    return 1;
}

/* A copy in UTF-8, or NULL if the bytes are not text. */
static char *decode(const char *bytes, size_t size)
{
    const bool utf16 = size >= 2 && (memcmp(bytes, "\xFF\xFE", 2) == 0 || memcmp(bytes, "\xFE\xFF", 2) == 0);
    size_t room = 2 * size;
    char *text = calloc(room + size + 1, 1);
    if (!text) {
        return NULL;
    }
    size_t length = size;
    if (utf16) {
        iconv_t converter = iconv_open("UTF-8", "UTF-16");
        char *from = memcpy(text + room + 1, bytes, size);
        char *to = text;
        if ((intptr_t)converter != -1) {
            iconv(converter, &from, &size, &to, &room);
            iconv_close(converter);
        }
        length = size == 0 ? (size_t)(to - text) : SIZE_MAX;
    } else {
        memcpy(text, bytes, size);
    }
    if (strlen(text) != length) {
        free(text);
        return NULL;
    }
    return text;
}

bool ini_file_parse(ini_file *file, const char *path, const char *bytes, size_t size, failure *why)
{
    char *text = decode(bytes, size);
    if (!text) {
        return FAIL(why, "%s: this is not a text file in UTF-8 or UTF-16", path);
    }
#ifdef HAVE_INI_MAX_LINE
    ini_max_line = LONGEST_LINE;
#endif
    reader r = {.file = file, .next = text, .why = why};
    const int bad_line = ini_parse_stream(next_line, &r, take_entry, &r);
    free(text);
    if (bad_line != 0) {
        return FAIL(why, "%s:%d: expected \"key = value\" or a [heading]", path, bad_line);
    }
    return !r.failed || FAIL(why, "%s:%d: %s", path, r.line, why->text);
}

bool ini_file_read(ini_file *file, const char *path, failure *why)
{
    size_t size = 0;
    char *bytes = text_read_file(path, INI_LARGEST_FILE, &size);
    if (!bytes) {
        return FAIL(why, "%s: %s", path, errno == EFBIG ? "the file is larger than 1 MiB" : strerror(errno));
    }
    const bool parsed = ini_file_parse(file, path, bytes, size, why);
    free(bytes);
    return parsed;
}

void ini_print(FILE *to, const char *key, const char *value)
{
    char line[LONGEST_LINE];
    text_format(line, sizeof line, "%s", value);
    const bool bare = !*find_comment(line) && !is_in_quotes(value) && strcmp(text_trim(line), value) == 0;
    const char *quote = strchr(value, '"') ? "'" : "\"";
    fprintf(to, "%s =%s%s%s%s\n", key, *value ? " " : "", bare ? "" : quote, value, bare ? "" : quote);
}
