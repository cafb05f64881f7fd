#include "common/safe_file.h"
#include "task.h"

#include <stdlib.h>
#include <string.h>

/* NULL where the input keeps its own. Lossy audio becomes WAV, since coding it again would add damage. */
static const char *suffix_in_folder(container asked, const char *path)
{
    const container named = container_for_path(path);
    if (asked != CONTAINER_OTHER) {
        return strcmp(container_suffix(asked), container_suffix(named)) == 0 ? NULL : container_suffix(asked);
    }
    const bool may_be_video = container_is_remuxed(named) || named == CONTAINER_OGG ||
                              (*suffix_of(path) && !has_media_suffix(path));
    if (may_be_video && probe_media(path) == MEDIA_VIDEO) {
        return container_is_remuxed(named) ? NULL : container_suffix(CONTAINER_MKV);
    }
    const bool is_converted =
        may_be_video || container_is_lossy(named) || (named == CONTAINER_OTHER && *suffix_of(path));
    return is_converted ? container_suffix(CONTAINER_WAV) : NULL;
}

/* Where take.wav and take.mp3 would meet, the one that changes its type becomes take.mp3.wav. */
static bool name_in_folder(restore_call *call, failure *why)
{
    const size_t count = call->inputs.count;
    g_autoptr(GHashTable) taken = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) shared = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (size_t i = 0; i < count; i++) {
        const input_file *input = &call->inputs.files[i];
        const char *suffix = suffix_in_folder(call->order.format.container, input->path);
        call->tasks[i].new_suffix = suffix;
        const char *out = call->tasks[i].out = new_mirrored_path(call->folder, input, suffix, false);
        if (!out) {
            return FAIL_MEMORY(why);
        }
        /* Memory cards and network shares ignore the case of letters. */
        if (!g_hash_table_add(taken, g_ascii_strdown(out, -1))) {
            g_hash_table_add(shared, g_ascii_strdown(out, -1));
        }
    }
    for (size_t i = 0; i < count; i++) {
        task *one = &call->tasks[i];
        g_autofree char *key = g_ascii_strdown(one->out, -1);
        if (one->new_suffix && g_hash_table_contains(shared, key)) {
            free(one->out);
            one->out = new_mirrored_path(call->folder, &call->inputs.files[i], one->new_suffix, true);
        }
        if (!one->out) {
            return FAIL_MEMORY(why);
        }
    }
    return true;
}

/* A pipe cannot wait for the loudest peak, so there the limiter makes the room. */
static bool limit_integer_pipe(restore_call *call, const task *one, failure *why)
{
    if (!is_stream_path(one->out) || !encoding_is_integer(one->order.format.encoding)) {
        return true;
    }
    if (has_parameter(&call->given, UNCLIP_LIMIT) && call->tune.settings.value[UNCLIP_LIMIT] == 0) {
        return FAIL(why, "integers in a pipe need the limiter, or the restored peaks would clip again");
    }
    unclip_settings_set(&call->tune.settings, UNCLIP_LIMIT, 1);
    return true;
}

static bool check_pipes(const restore_call *call, const task *one, failure *why)
{
    const char *rereading = call->adapts ? "--adapt" : call->only_clipped ? "--only-clipped" : NULL;
    if (rereading && is_stream_path(one->order.in)) {
        return FAIL(why, "%s reads the input twice, so it needs a file and not a pipe", rereading);
    }
    if ((call->only_clipped || call->resumes) && is_stream_path(one->out)) {
        return FAIL(why, "--only-clipped and --resume may write nothing, so they need a file and not a pipe");
    }
    return !(call->wants_json && is_among(one->out, "- /dev/stdout")) ||
           FAIL(why, "--json and the audio cannot share standard output");
}

bool plan_tasks(restore_call *call, failure *why)
{
    const size_t count = call->inputs.count;
    g_autoptr(GPtrArray) outputs = g_ptr_array_new();
    call->tasks = g_new0(task, count);
    if (!call->folder) {
        call->tasks[0].out = strdup(call->given.files[1]);
    }
    bool is_fine = call->folder ? name_in_folder(call, why) : call->tasks[0].out || FAIL_MEMORY(why);
    for (size_t i = 0; is_fine && i < count; i++) {
        task *one = &call->tasks[i];
        one->order = call->order;
        one->order.in = call->inputs.files[i].path;
        one->order.out = one->out;
        g_ptr_array_add(outputs, one->out);
        is_fine = complete_format_request(&one->order.format, one->order.in, one->out, why) &&
                  check_pipes(call, one, why) && limit_integer_pipe(call, one, why);
    }
    return is_fine && check_outputs(&call->inputs, (const char *const *)outputs->pdata, count, why);
}
