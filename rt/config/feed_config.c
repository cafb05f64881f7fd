/* What follows from one feed's configuration. */
#include "config/config.h"

#include "dictionary/dictionary.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

bool feed_config_load_dictionary(feed_config *feed, failure *why)
{
    const char *path = feed->dictionary_path;
    if (strcmp(path, UNCLIP_DCT_NAME) == 0) {
        feed->dictionary = unclip_dictionary_preset(path);
        return true;
    }
    struct stat facts;
    if (stat(path, &facts) != 0) {
        return FAIL(why, "%s: %s", path, strerror(errno));
    }
    const unclip_status status =
        S_ISREG(facts.st_mode) ? unclip_dictionary_load(&feed->loaded, path) : UNCLIP_ERR_NOT_DICTIONARY;
    feed->dictionary = feed->loaded;
    feed->dictionary_time = (double)facts.st_mtim.tv_sec + 1e-9 * (double)facts.st_mtim.tv_nsec;
    return status == UNCLIP_OK ||
           FAIL(why, "%s: %s", path, status == UNCLIP_ERR_IO ? strerror(errno) : unclip_strerror(status));
}

const char *feed_config_dictionary_name(const feed_config *feed)
{
    return feed->dictionary_path[0] ? feed->dictionary_path : feed->preset;
}

/* Why the feed has no such ports, or NULL if it has them. */
static const char *why_no_ports(const feed_config *feed, port_role role)
{
    if (*feed->source) {
        return "the feed watches a source";
    }
    if (role != PORT_IN && feed->monitor_only) {
        return "the feed is monitor-only";
    }
    if (role == PORT_CUE && feed->cue == CUE_OFF) {
        return "cue is off";
    }
    return role == PORT_BACKUP && !*feed->peers[role] ? "there is no backup" : NULL;
}

uint32_t feed_config_ports(const feed_config *feed, port_role role)
{
    return why_no_ports(feed, role) ? 0 : feed->channels;
}

static bool check_peers(const feed_config *feed, port_role role, const char *key, failure *why)
{
    char item[PORT_NAME_SIZE];
    uint32_t count = 0;
    for (const char *list = feed->peers[role]; text_next_item(&list, item, sizeof item);) {
        count++;
    }
    if (count > 0 && why_no_ports(feed, role)) {
        return FAIL(why, "%s has no ports to connect, since %s", key, why_no_ports(feed, role));
    }
    return feed->channels < 2 || count < feed->channels || count % feed->channels == 0 ||
           FAIL(why, "%s names %u ports for %u channels; set channels, or name the same number for each", key,
                count, feed->channels);
}

const char *feed_config_check(const feed_config *feed, failure *why)
{
    static const char *const keys[PORT_ROLE_COUNT] = {
        [PORT_IN] = "in", [PORT_OUT] = "out", [PORT_CUE] = "cue-out", [PORT_BACKUP] = "backup"};
    for (port_role role = 0; role < PORT_ROLE_COUNT; role++) {
        if (!check_peers(feed, role, keys[role], why)) {
            return keys[role];
        }
    }
    if (strpbrk(feed->client, ":/")) {
        failure_set(why, "client must not have ':' or '/' in it");
        return "client";
    }
    return NULL;
}

bool feed_config_same_audio(const feed_config *a, const feed_config *b)
{
    const bool same_dictionary = a->loaded ? strcmp(a->dictionary_path, b->dictionary_path) == 0 &&
                                                 a->dictionary_time == b->dictionary_time
                                           : a->dictionary == b->dictionary;
    const bool same_damage = a->damage.kind == b->damage.kind && a->damage.bits == b->damage.bits &&
                             a->damage.noise_level == b->damage.noise_level;
    const bool same_input = strcmp(a->source, b->source) == 0 && strcmp(a->client, b->client) == 0 &&
                            !*a->peers[PORT_BACKUP] == !*b->peers[PORT_BACKUP];
    return same_dictionary && same_damage && same_input && a->named == b->named &&
           a->channels == b->channels && a->delay_ms == b->delay_ms && a->monitor_only == b->monitor_only;
}
