#include "remote/osc_alias.h"

#include <glib.h>

/* Printable ASCII, less what OSC keeps for patterns and paths. */
#define LEGAL G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "!\"$%&'()+-.:;<=>@\\^_`|~"

void osc_legal_name(const char *name, char legal[NAME_SIZE])
{
    char *ascii = g_str_to_ascii(name, "C");
    g_strlcpy(legal, g_strcanon(ascii, LEGAL, '_'), NAME_SIZE);
    g_free(ascii);
}

void osc_aliases_find(osc_aliases *aliases, const station *s)
{
    char legal[MOST_FEEDS][NAME_SIZE];
    for (size_t i = 0; i < s->feed_count; i++) {
        osc_legal_name(s->feeds[i]->config->name, legal[i]);
    }
    for (size_t i = 0; i < s->feed_count; i++) {
        const char *name = s->feeds[i]->config->name;
        bool clashes = false;
        for (size_t other = 0; strcmp(legal[i], name) != 0 && other < s->feed_count; other++) {
            clashes |= other != i && strcmp(legal[other], legal[i]) == 0;
        }
        /* A suffix that comes from the name stays the same when feeds are reordered. */
        char *sum = clashes ? g_compute_checksum_for_string(G_CHECKSUM_SHA256, name, -1) : NULL;
        text_format(aliases->of[i], ALIAS_SIZE, "%s%s%.6s", legal[i], sum ? "-" : "", sum ? sum : "");
        g_free(sum);
    }
}
