#include "tag_plan.h"

#include "id3.h"
#include "unclip.h"

#include <string.h>

#define LARGEST_FLAC_BLOCK 0xFFFFFFU
/* libsndfile builds a header in a buffer of limited size, and reads no longer texts back from AIFF. */
#define LONGEST_TEXT 4000
#define ID3V1_TEXT 28
#define BEXT_HISTORY_AT 602
#define MOST_TAGS 8192
#define MORE " and more"

void tag_plan_lose(tag_plan *plan, const char *name)
{
    g_autofree char *listed = g_strconcat(", ", plan->lost, ", ", NULL);
    g_autofree char *wanted = g_strconcat(", ", name, ", ", NULL);
    if (strstr(listed, wanted) || g_str_has_suffix(plan->lost, MORE)) {
        return;
    }
    const bool fits = strlen(plan->lost) + strlen(wanted) + sizeof MORE < sizeof plan->lost;
    text_append(plan->lost, sizeof plan->lost, "%s%s", *plan->lost && fits ? ", " : "", fits ? name : MORE);
}

static bool fits_whole(const piece *whole, container target)
{
    const bool is_id3 = whole->kind == PIECE_ID3;
    return container_is_wav(target)   ? is_id3 || whole->kind == PIECE_RIFF
           : target == CONTAINER_AIFF ? is_id3 || whole->kind == PIECE_AIFF
           : target == CONTAINER_FLAC ? whole->kind == PIECE_FLAC
                                      : is_id3 && target == CONTAINER_MP3;
}

/* Whether a piece that is copied whole takes the place of the output's own tags. */
static bool is_own_tags(const piece *whole, container target)
{
    return is_info_list(whole) || whole->kind == PIECE_AIFF || target == CONTAINER_MP3;
}

static bool holds_tag(container target, const tag *one)
{
    if (one->block) {
        return target == CONTAINER_MP3 || (target == CONTAINER_FLAC && one->block->len <= LARGEST_FLAC_BLOCK);
    }
    const int number = one->field && one->text && strlen(one->text) <= LONGEST_TEXT ? one->field->sndfile : 0;
    switch (target) {
    case CONTAINER_WAV:
    case CONTAINER_RF64:
        return one->field && one->field->info;
    case CONTAINER_AIFF: /* its text chunks are ASCII by definition */
        return number && one->field->aiff && g_str_is_ascii(one->text);
    case CONTAINER_MP3:
        return one->field && one->field->id3;
    case CONTAINER_FLAC:
        return one->key;
    case CONTAINER_OGG:
    case CONTAINER_OPUS:
    case CONTAINER_CAF:
        return number;
    default:
        return false;
    }
}

/* Takes ownership of `bytes`. */
static void add_piece(tag_plan *plan, piece_kind kind, const char *id, const char *name, GByteArray *bytes)
{
    const size_t before = plan->whole.count;
    if (kind != PIECE_FLAC || bytes->len <= LARGEST_FLAC_BLOCK) {
        metadata_add(&plan->whole, kind, id, make_phrase("%s", name), bytes->data, bytes->len);
    }
    if (plan->whole.count == before || !plan->whole.pieces[before].bytes) {
        plan->whole.count = before;
        tag_plan_lose(plan, name);
    }
    g_byte_array_unref(bytes);
}

/* A line in the form of EBU R 98. */
static void append_coding_history(GByteArray *bext, const audio_format *output)
{
    while (bext->len > BEXT_HISTORY_AT && bext->data[bext->len - 1] == 0) {
        g_byte_array_set_size(bext, bext->len - 1);
    }
    const bool ends_line = bext->len == BEXT_HISTORY_AT || bext->data[bext->len - 1] == '\n';
    const char *mode = output->channels == 1 ? "mono" : output->channels == 2 ? "stereo" : "multitrack";
    const phrase line =
        make_phrase("%sA=PCM,F=%u,W=%zu,M=%s,T=unclip %s\r\n", ends_line ? "" : "\r\n", output->rate_hz,
                    8 * encoding_bytes(output->encoding), mode, UNCLIP_VERSION);
    g_byte_array_append(bext, (const guint8 *)line.text, (guint)strlen(line.text));
}

static void copy_piece(tag_plan *plan, const piece *whole, const audio_format *output)
{
    GByteArray *bytes = whole->kind == PIECE_ID3
                            ? new_id3_copy(whole)
                            : g_byte_array_append(g_byte_array_new(), whole->bytes, (guint)whole->size);
    if (strcmp(whole->id, "bext") == 0 && bytes->len >= BEXT_HISTORY_AT) {
        append_coding_history(bytes, output);
    }
    add_piece(plan, whole->kind, whole->id, whole->name.text, bytes);
}

typedef struct {
    tag_plan *plan;
    container target;
    bool has_own_tags;
    tag_list *kept; /* all that arrive, in a piece or alone */
} planner;

/* A file may give a field in several pieces. The first has its way, and the others may only repeat it. */
static bool find_rival(const planner *state, guint earlier, const tag *one, const piece *from,
                       bool *is_repeated)
{
    /* ID3v1 cuts its texts to fit. */
    const bool may_be_cut = from->kind == PIECE_ID3V1 && (strlen(one->text) >= ID3V1_TEXT ||
                                                          is_among(one->field->name, "date track artist"));
    bool has_rival = false;
    for (guint i = 0; i < earlier; i++) {
        const tag *other = tag_at(state->kept, i);
        if (other->field == one->field) {
            has_rival = true;
            *is_repeated |= strncmp(other->text, one->text, strlen(one->text) + !may_be_cut) == 0;
        }
    }
    return has_rival;
}

static void place_tags(planner *state, const piece *from, bool is_copied)
{
    g_autoptr(GPtrArray) tags = new_tag_list();
    list_tags(from, tags);
    const guint earlier = state->kept->len;
    for (guint i = 0; i < tags->len && state->kept->len < MOST_TAGS; i++) {
        tag *one = tag_at(tags, i);
        bool is_repeated = one->text && (!*one->text || (one->key && is_among(one->key, SPEAKERS_KEY)));
        const bool has_rival = one->text && one->field && find_rival(state, earlier, one, from, &is_repeated);
        const bool is_written = !has_rival && !state->has_own_tags && holds_tag(state->target, one);
        if (is_written) {
            g_ptr_array_add(state->plan->tags, g_rc_box_acquire(one));
        }
        if (is_written || is_copied) {
            g_ptr_array_add(state->kept, g_rc_box_acquire(one));
        } else if (!is_repeated) {
            tag_plan_lose(state->plan, one->name.text);
        }
    }
}

static void plan_speakers(tag_plan *plan, const audio_format *output)
{
    const container type = output->container;
    const uint32_t mask = output->speaker_mask;
    bool is_stated = false;
    for (guint i = 0; i < plan->tags->len; i++) {
        is_stated |= tag_at(plan->tags, i)->key && is_among(tag_at(plan->tags, i)->key, SPEAKERS_KEY);
    }
    const bool is_obvious =
        output->channels <= 2 && (mask == 0 || mask == usual_speaker_mask(output->channels));
    if (type == CONTAINER_FLAC && !is_obvious && !is_stated && mask != flac_speaker_mask(output->channels)) {
        tags_add_text(plan->tags, SPEAKERS_KEY, STYLE_COMMENT, make_phrase("0x%04X", mask).text, SIZE_MAX);
    }
    const bool is_kept = type == CONTAINER_FLAC   ? true
                         : type == CONTAINER_OGG  ? !has_discrete_tracks(output) || output->channels > 8
                         : type == CONTAINER_OPUS ? !has_discrete_tracks(output) || mask == 0
                                                  : mask == 0;
    if (!container_is_wav(type) && (output->is_ambisonic || !(is_obvious || is_kept))) {
        tag_plan_lose(plan, mask == 0 && type == CONTAINER_OGG
                                ? "discrete tracks (Vorbis gives them speakers)"
                                : "speaker layout");
    }
}

/* Makes pieces of the single tags, where no encoder will write them. */
static void pack_tags(tag_plan *plan, const metadata *found, container target)
{
    if (container_is_wav(target)) {
        add_piece(plan, PIECE_RIFF, "LIST", "tags", new_info_list(plan->tags));
    } else if (target == CONTAINER_MP3) {
        add_piece(plan, PIECE_ID3, "", "tags", new_id3(plan->tags));
    } else if (target == CONTAINER_FLAC) {
        const piece *comments = NULL;
        for (size_t i = 0; i < found->count; i++) {
            comments = found->pieces[i].kind == PIECE_COMMENTS ? &found->pieces[i] : comments;
        }
        add_piece(plan, PIECE_FLAC, (char[2]){FLAC_COMMENTS}, "tags",
                  new_comment_block(plan->tags, comments));
        for (guint i = 0; i < plan->tags->len; i++) {
            if (tag_at(plan->tags, i)->block) {
                add_piece(plan, PIECE_FLAC, (char[2]){FLAC_PICTURE}, "picture",
                          g_byte_array_ref(tag_at(plan->tags, i)->block));
            }
        }
    } else {
        return;
    }
    g_ptr_array_set_size(plan->tags, 0);
}

void tag_plan_make(tag_plan *plan, const metadata *found, const audio_format *output)
{
    planner state = {.plan = plan, .target = output->container, .kept = new_tag_list()};
    plan->tags = new_tag_list();
    for (size_t i = 0; i < found->count; i++) {
        if (fits_whole(&found->pieces[i], state.target)) {
            copy_piece(plan, &found->pieces[i], output);
            state.has_own_tags |= is_own_tags(&found->pieces[i], state.target);
        }
    }
    /* What is copied goes first, so that a text which it repeats does not count as lost; then Vorbis
     * comments, which say the most. */
    for (int rank = 0; rank < 3; rank++) {
        for (size_t i = 0; i < found->count; i++) {
            const piece *from = &found->pieces[i];
            if (rank == (fits_whole(from, state.target) ? 0 : from->kind == PIECE_COMMENTS ? 1 : 2)) {
                place_tags(&state, from, rank == 0);
            }
        }
    }
    if (found->is_incomplete || state.kept->len >= MOST_TAGS) {
        tag_plan_lose(plan, "all that is past the limits on metadata");
    }
    g_ptr_array_unref(state.kept);
    plan_speakers(plan, output);
    if (plan->tags->len > 0) {
        pack_tags(plan, found, state.target);
    }
}

void tag_plan_free(tag_plan *plan)
{
    metadata_free(&plan->whole);
    if (plan->tags) {
        g_ptr_array_unref(plan->tags);
    }
}
