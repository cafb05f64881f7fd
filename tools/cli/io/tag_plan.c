#include "tag_plan.h"

#include <stdlib.h>
#include <string.h>

#define LARGEST_FLAC_BLOCK 0xFFFFFFU
/* libsndfile builds a header in a buffer of limited size, and reads no longer texts back from AIFF. */
#define LONGEST_TEXT 4000
#define ID3V1_TEXT 28

typedef struct {
    tag_plan *plan;
    container target;
    const piece *from;
    bool is_carried;
    bool has_own_tags; /* a whole piece already is the output's set of tags */
    size_t unnamed;
} planner;

static bool fits_whole(const piece *whole, container target)
{
    switch (target) {
    case CONTAINER_WAV:
    case CONTAINER_RF64:
        return whole->kind == PIECE_RIFF || whole->kind == PIECE_ID3;
    case CONTAINER_AIFF:
        return whole->kind == PIECE_AIFF || whole->kind == PIECE_ID3;
    case CONTAINER_FLAC:
        return (whole->kind == PIECE_FLAC || whole->kind == PIECE_COMMENTS) &&
               whole->size <= LARGEST_FLAC_BLOCK;
    case CONTAINER_MP3:
        return whole->kind == PIECE_ID3;
    default:
        return false;
    }
}

static bool is_own_tags(const piece *whole, container target)
{
    return is_info_list(whole) || whole->kind == PIECE_AIFF || whole->kind == PIECE_COMMENTS ||
           target == CONTAINER_MP3;
}

static bool is_ascii(const char *text)
{
    while (*text && !(*text & 0x80)) {
        text++;
    }
    return !*text;
}

static bool holds_text(container target, int field, const char *text)
{
    const bool is_short = strlen(text) <= LONGEST_TEXT;
    switch (target) {
    case CONTAINER_WAV:
    case CONTAINER_RF64:
        return info_id_of_field(field) != NULL;
    case CONTAINER_AIFF: /* its text chunks are ASCII by definition */
        return is_short && is_ascii(text) && field <= SF_STR_COMMENT && field != SF_STR_SOFTWARE;
    case CONTAINER_MP3: /* libsndfile hands LAME the bytes as Latin-1 */
        return is_short && is_ascii(text) && field != SF_STR_COPYRIGHT && field != SF_STR_SOFTWARE &&
               field != SF_STR_LICENSE;
    case CONTAINER_FLAC:
    case CONTAINER_OGG:
    case CONTAINER_OPUS:
    case CONTAINER_CAF:
        return is_short;
    default:
        return false;
    }
}

static void name_lost(planner *state, const char *name)
{
    char *lost = state->plan->lost;
    const size_t room_for_count = 32;
    if (strlen(lost) + strlen(name) + room_for_count < sizeof state->plan->lost) {
        text_append(lost, sizeof state->plan->lost, "%s%s", *lost ? ", " : "", name);
    } else {
        state->unnamed++;
    }
}

/* An ID3v1 tag beside a later one repeats its texts, cut to fit. */
static bool says_the_same(const char *kept, const tag *found, const piece *from)
{
    const bool may_be_cut =
        from->kind == PIECE_ID3V1 && (strlen(found->text) >= ID3V1_TEXT || found->field == SF_STR_DATE ||
                                      found->field == SF_STR_TRACKNUMBER);
    return strncmp(kept, found->text, strlen(found->text) + (may_be_cut ? 0 : 1)) == 0;
}

static void place_tag(const tag *found, void *context)
{
    planner *state = context;
    char **slot = &state->plan->text[found->field];
    if (found->text && !*slot &&
        (state->is_carried ||
         (!state->has_own_tags && holds_text(state->target, found->field, found->text)))) {
        *slot = strdup(found->text);
    }
    if (!state->is_carried && !(found->text && *slot && says_the_same(*slot, found, state->from))) {
        name_lost(state, found->name.text);
    }
}

static void place_tags(planner *state, const metadata *found, bool carried)
{
    state->is_carried = carried;
    for (size_t i = 0; i < found->count; i++) {
        state->from = &found->pieces[i];
        if (fits_whole(state->from, state->target) == carried) {
            visit_tags(state->from, place_tag, state);
        }
    }
}

static bool loses_speakers(const audio_format *output)
{
    const uint32_t mask = output->speaker_mask;
    const uint32_t usual = usual_speaker_mask(output->channels);
    const bool holds_any = output->container == CONTAINER_WAV || output->container == CONTAINER_RF64;
    return !holds_any && (output->is_ambisonic || (mask != 0 && mask != usual));
}

void tag_plan_make(tag_plan *plan, const metadata *found, const audio_format *output)
{
    memset(plan, 0, sizeof *plan);
    planner state = {.plan = plan, .target = output->container};
    for (size_t i = 0; i < found->count; i++) {
        if (fits_whole(&found->pieces[i], state.target)) {
            plan->pieces[plan->count++] = &found->pieces[i];
            state.has_own_tags |= is_own_tags(&found->pieces[i], state.target);
        }
    }
    /* The carried pieces go first, so that a text which they repeat does not count as lost. */
    place_tags(&state, found, true);
    place_tags(&state, found, false);
    for (int field = 0; field < FIELD_COUNT; field++) {
        if (plan->text[field] &&
            (state.has_own_tags || !holds_text(state.target, field, plan->text[field]))) {
            free(plan->text[field]);
            plan->text[field] = NULL;
        }
    }
    if (loses_speakers(output)) {
        name_lost(&state, "speaker layout");
    }
    if (found->is_incomplete) {
        name_lost(&state, make_phrase("all that follows the first %zu pieces", found->count).text);
    }
    if (state.unnamed > 0) {
        text_append(plan->lost, sizeof plan->lost, " and %zu more", state.unnamed);
    }
}

void tag_plan_free(tag_plan *plan)
{
    for (int field = 0; field < FIELD_COUNT; field++) {
        free(plan->text[field]);
        plan->text[field] = NULL;
    }
}
