#include "damage_text.h"

#include "settings_text.h"

static const char *const names[UNCLIP_DAMAGE_COUNT] = {"clip", "quantize", "sign", "dropout", "noise"};

static const unclip_param_info bits_info = {.name = "bits",
                                            .unit = "",
                                            .scale = UNCLIP_SCALE_INTEGER,
                                            .minimum = UNCLIP_FEWEST_BITS,
                                            .maximum = UNCLIP_MOST_BITS};
static const unclip_param_info noise_info = {
    .name = "noise-level", .unit = "dBFS", .minimum = UNCLIP_LOWEST_NOISE_DB, .maximum = 0};

const char *unclip_damage_name(unclip_damage kind)
{
    return names[kind];
}

static bool is_given(const char *text)
{
    return text && *text;
}

static bool find_kind(const char *text, unclip_damage *kind)
{
    for (*kind = 0; *kind < UNCLIP_DAMAGE_COUNT; ++*kind) {
        if (unclip_same_word(text, names[*kind])) {
            return true;
        }
    }
    return false;
}

/* The number that `owner` needs, and no other kind takes. */
static bool read_detail(unclip_damage kind, unclip_damage owner, const unclip_param_info *info,
                        const char *text, double *value, char *reason, size_t reason_size)
{
    if (is_given(text) && kind != owner) {
        snprintf(reason, reason_size, "%s goes with damage %s, not %s", info->name, names[owner],
                 names[kind]);
        return false;
    }
    if (!is_given(text) && kind == owner) {
        snprintf(reason, reason_size, "damage %s needs %s", names[owner], info->name);
        return false;
    }
    return kind != owner || unclip_number_parse(info, text, value, reason, reason_size);
}

const char *unclip_damage_parse(unclip_damage_spec *damage, const unclip_damage_texts *texts, char *reason,
                                size_t reason_size)
{
    unclip_damage kind = UNCLIP_DAMAGE_CLIP;
    if (is_given(texts->kind) && !find_kind(texts->kind, &kind)) {
        unclip_refuse_text("damage", UNCLIP_DAMAGE_NAMES, texts->kind, reason, reason_size);
        return "damage";
    }
    double bits = 0;
    double noise_db = -INFINITY;
    if (!read_detail(kind, UNCLIP_DAMAGE_QUANTIZE, &bits_info, texts->bits, &bits, reason, reason_size)) {
        return is_given(texts->bits) ? bits_info.name : "damage";
    }
    if (!read_detail(kind, UNCLIP_DAMAGE_NOISE, &noise_info, texts->noise_level, &noise_db, reason,
                     reason_size)) {
        return is_given(texts->noise_level) ? noise_info.name : "damage";
    }
    *damage = (unclip_damage_spec){kind, (uint32_t)bits, pow(10, noise_db / 20)};
    return NULL;
}

void unclip_damage_describe(const unclip_damage_spec *damage, char *text, size_t size)
{
    static const char *const nouns[UNCLIP_DAMAGE_COUNT] = {"clipping", "quantization", "one-bit audio",
                                                           "dropouts", "noise"};
    const char *noun = nouns[damage->kind];
    if (damage->kind == UNCLIP_DAMAGE_QUANTIZE) {
        snprintf(text, size, "%s to %u bits", noun, damage->bits);
    } else if (damage->kind == UNCLIP_DAMAGE_NOISE) {
        snprintf(text, size, "%s at %.4g dBFS", noun, 20 * log10(damage->noise_level));
    } else {
        snprintf(text, size, "%s", noun);
    }
}
