#include "backend/bypass.h"

#include "common/log.h"

void bypass_add_link(bypass *b, const char *source, const char *destination)
{
    b->links = b->links ? b->links : g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(b->links, g_strdup(source));
    g_ptr_array_add(b->links, g_strdup(destination));
}

void bypass_add_channel(bypass *b, const char *input, const char *output)
{
    b->feeds = b->feeds ? b->feeds : g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_hash_table_insert(b->feeds, g_strdup(input), g_strdup(output));
}

static bool has_line(const char *plan, const char *line)
{
    const char *found = strstr(plan, line);
    while (found && found != plan && found[-1] != '\n') {
        found = strstr(found + 1, line);
    }
    return found;
}

static gboolean is_value(gpointer key, gpointer value, gpointer wanted)
{
    (void)key;
    return strcmp(value, wanted) == 0;
}

/* Follows a link through any feeds to where it ends. */
static void follow(const bypass *b, const char *source, const char *first, GString *plan)
{
    g_autoptr(GPtrArray) reached = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(reached, g_strdup(first));
    for (guint at = 0; at < reached->len; at++) {
        const char *output = b->feeds ? g_hash_table_lookup(b->feeds, reached->pdata[at]) : NULL;
        g_autofree char *line = g_strdup_printf("%s\t%s\n", source, (char *)reached->pdata[at]);
        if (!output && !has_line(plan->str, line)) {
            g_string_append(plan, line);
        }
        for (guint i = 0; output && i < b->links->len; i += 2) {
            const char *next = b->links->pdata[i + 1];
            if (strcmp(b->links->pdata[i], output) == 0 &&
                !g_ptr_array_find_with_equal_func(reached, next, g_str_equal, NULL)) {
                g_ptr_array_add(reached, g_strdup(next));
            }
        }
    }
}

char *bypass_plan(bypass *b)
{
    GString *plan = g_string_new("");
    for (guint i = 0; b->links && i < b->links->len; i += 2) {
        if (!b->feeds || !g_hash_table_find(b->feeds, is_value, b->links->pdata[i])) {
            follow(b, b->links->pdata[i], b->links->pdata[i + 1], plan);
        }
    }
    g_clear_pointer(&b->links, g_ptr_array_unref);
    g_clear_pointer(&b->feeds, g_hash_table_unref);
    return g_string_free(plan, FALSE);
}

unsigned bypass_wire(graph *g, const char *plan, const char *except)
{
    g_auto(GStrv) ends = g_strsplit_set(plan, "\t\n", -1);
    /* Asking for all first lets them start in the same cycle. */
    unsigned failures = 0;
    for (int verifying = 0; verifying < 2; verifying++) {
        for (char **end = ends; end[0] && end[1]; end += 2) {
            g_autofree char *line = g_strdup_printf("%s\t%s\n", end[0], end[1]);
            if (has_line(except, line)) {
                continue;
            }
            if (!verifying) {
                graph_ask_for_link(g, end[0], end[1]);
            } else if (graph_is_linked(g, end[0], end[1]) || graph_link(g, end[0], end[1])) {
                log_info(NULL, "wired %s straight to %s", end[0], end[1]);
            } else {
                log_warning(NULL, "cannot wire %s straight to %s", end[0], end[1]);
                failures++;
            }
        }
    }
    return failures;
}
