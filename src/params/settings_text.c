#include "settings_text.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_VALUE 63
#define SPACES " \t\r\n"
#define UNICODE_MINUS "\xe2\x88\x92"

/* ASCII only: in a Turkish locale, tolower('I') is not 'i'. */
static int folded(char letter)
{
    if (letter == '_') {
        return '-';
    }
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

bool unclip_same_word(const char *a, const char *b)
{
    while (*a && folded(*a) == folded(*b)) {
        a++;
        b++;
    }
    return !*a && !*b;
}

bool unclip_param_find(const char *name, unclip_param *out)
{
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        if (unclip_same_word(name, unclip_param_row(param)->name)) {
            *out = param;
            return true;
        }
    }
    return false;
}

/* Returns what leave_c_locale() takes. */
static locale_t enter_c_locale(void)
{
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : (locale_t)0;
}

static void leave_c_locale(locale_t before)
{
    if (before) {
        freelocale(uselocale(before));
    }
}

bool unclip_switch_parse(const char *word, bool *on)
{
    static const char *const pairs[][2] = {{"off", "on"}, {"false", "true"}, {"no", "yes"}, {"0", "1"}};
    for (size_t pair = 0; pair < sizeof(pairs) / sizeof(pairs[0]); pair++) {
        for (int state = 0; state < 2; state++) {
            if (unclip_same_word(word, pairs[pair][state])) {
                *on = state;
                return true;
            }
        }
    }
    return false;
}

const char *unclip_number_read(const char *word, double *value)
{
    /* Text copied from a typeset page has the long minus. */
    const bool long_minus = strncmp(word, UNICODE_MINUS, strlen(UNICODE_MINUS)) == 0;
    const char *digits = long_minus ? word + strlen(UNICODE_MINUS) : word;
    char *end = NULL;
    const locale_t before = enter_c_locale();
    *value = (long_minus ? -1 : 1) * strtod(digits, &end);
    leave_c_locale(before);
    return end != digits ? end + strspn(end, SPACES) : NULL;
}

static bool read_number(const char *word, const unclip_param_info *info, double *value)
{
    const char *unit = unclip_number_read(word, value);
    const bool unit_fits = unit && (!*unit || unclip_same_word(unit, info->unit) ||
                                    (strcmp(info->unit, "dBFS") == 0 && unclip_same_word(unit, "dB")));
    return unit_fits && (info->scale != UNCLIP_SCALE_INTEGER || *value == round(*value));
}

static bool set_from_word(unclip_settings *settings, unclip_param param, const char *word)
{
    if (param == UNCLIP_THRESHOLD && unclip_same_word(word, "auto")) {
        return unclip_settings_set(settings, UNCLIP_AUTO, 1) == UNCLIP_OK;
    }
    if (param == UNCLIP_THRESHOLD_NEGATIVE && unclip_same_word(word, "same")) {
        unclip_settings_unset_negative(settings);
        return true;
    }
    const unclip_param_info info = unclip_settings_info(settings, param);
    double value = 0;
    bool on = false;
    if (info.scale == UNCLIP_SCALE_SWITCH) {
        return unclip_switch_parse(word, &on) && unclip_settings_set(settings, param, on) == UNCLIP_OK;
    }
    return read_number(word, &info, &value) && unclip_settings_set(settings, param, value) == UNCLIP_OK;
}

/* Copies `text` without the space around it. Returns false if it had to be cut short. */
static bool trim(const char *text, char word[LONGEST_VALUE + 1])
{
    text += strspn(text, SPACES);
    size_t length = strlen(text);
    while (length > 0 && strchr(SPACES, text[length - 1])) {
        length--;
    }
    snprintf(word, LONGEST_VALUE + 1, "%.*s", (int)(length <= LONGEST_VALUE ? length : LONGEST_VALUE), text);
    return length <= LONGEST_VALUE;
}

void unclip_refuse_text(const char *name, const char *allowed, const char *text, char *reason,
                        size_t reason_size)
{
    char word[LONGEST_VALUE + 1];
    const bool fits = trim(text, word);
    /* The reason goes to logs and terminals. */
    for (char *letter = word; *letter; letter++) {
        if (*letter < ' ' || *letter > '~') {
            *letter = '?';
        }
    }
    snprintf(reason, reason_size, "%s takes %s, not '%s%s'", name, allowed, word, fits ? "" : "...");
}

bool unclip_settings_parse(unclip_settings *settings, unclip_param param, const char *text, char *reason,
                           size_t reason_size)
{
    char word[LONGEST_VALUE + 1];
    if (trim(text, word) && set_from_word(settings, param, word)) {
        return true;
    }
    char range[64];
    unclip_settings_format_range(settings, param, range, sizeof(range));
    unclip_refuse_text(unclip_settings_info(settings, param).name, range, text, reason, reason_size);
    return false;
}

static void format_number(float value, char *text, size_t size)
{
    char shortest[32];
    const locale_t before = enter_c_locale();
    for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
        snprintf(shortest, sizeof(shortest), "%.*g", digits, (double)value);
        if ((float)strtod(shortest, NULL) == value) {
            break;
        }
    }
    leave_c_locale(before);
    snprintf(text, size, "%s", shortest);
}

void unclip_settings_format(const unclip_settings *settings, unclip_param param, char *text, size_t size)
{
    if (param == UNCLIP_THRESHOLD && settings->value[UNCLIP_AUTO] != 0) {
        snprintf(text, size, "auto");
    } else if (param == UNCLIP_THRESHOLD_NEGATIVE && !settings->negative_is_set) {
        snprintf(text, size, "same");
    } else if (unclip_settings_info(settings, param).scale == UNCLIP_SCALE_SWITCH) {
        snprintf(text, size, "%s", settings->value[param] != 0 ? "on" : "off");
    } else {
        format_number(settings->value[param], text, size);
    }
}

static void format_span(const unclip_param_info *info, const char *word, char *text, size_t size)
{
    const char *lead = info->scale == UNCLIP_SCALE_INTEGER ? "a whole number from " : "";
    char minimum[32];
    char maximum[32];
    format_number(info->minimum, minimum, sizeof(minimum));
    format_number(info->maximum, maximum, sizeof(maximum));
    snprintf(text, size, "%s%s to %s%s%s%s", lead, minimum, maximum, *info->unit ? " " : "", info->unit,
             word);
}

void unclip_settings_format_range(const unclip_settings *settings, unclip_param param, char *text,
                                  size_t size)
{
    const unclip_param_info info = unclip_settings_info(settings, param);
    if (info.scale == UNCLIP_SCALE_SWITCH) {
        snprintf(text, size, "on or off");
    } else if (param == UNCLIP_THRESHOLD) {
        format_span(&info, " or auto", text, size);
    } else {
        format_span(&info, param == UNCLIP_THRESHOLD_NEGATIVE ? " or same" : "", text, size);
    }
}

bool unclip_number_parse(const unclip_param_info *info, const char *text, double *value, char *reason,
                         size_t reason_size)
{
    char word[LONGEST_VALUE + 1];
    if (trim(text, word) && read_number(word, info, value) && *value >= info->minimum &&
        *value <= info->maximum) {
        return true;
    }
    char range[128];
    format_span(info, "", range, sizeof(range));
    unclip_refuse_text(info->name, range, text, reason, reason_size);
    return false;
}

void unclip_settings_print_help(const unclip_settings *settings, FILE *to)
{
    for (unclip_param param = 0; param < UNCLIP_PARAM_COUNT; param++) {
        const unclip_param_info info = unclip_settings_info(settings, param);
        const char *operand = *info.unit == 'd' ? "DB" : "N";
        char flag[48];
        char range[64];
        char initial[32];
        snprintf(flag, sizeof(flag), "--%s %s", info.name,
                 info.scale == UNCLIP_SCALE_SWITCH ? "on|off" : operand);
        unclip_settings_format_range(settings, param, range, sizeof(range));
        unclip_settings_format(settings, param, initial, sizeof(initial));
        if (info.scale == UNCLIP_SCALE_SWITCH) {
            fprintf(to, "  %-24s %s (default %s)\n", flag, info.help, initial);
        } else {
            fprintf(to, "  %-24s %s\n  %-24s (%s; default %s)\n", flag, info.help, "", range, initial);
        }
    }
}
