/* A whole iteration on a dense dictionary, beside OpenBLAS's two products alone. */
#include "sparse/dense.h"
#include "race.h"

#include <stdio.h>

#ifdef HAVE_OPENBLAS
#include <cblas.h>
#endif

enum {
    FRAME = 256,
    ATOMS = 512,
    SPARSITY = 32,
    MOST_FRAMES = 64
};

typedef struct {
    const unclip_dense *dense;
    size_t frames;
    unclip_batch batch;
    unclip_sets sets;
    unclip_move moves[MOST_FRAMES];
} coding;

static coding *new_coding(const unclip_dense *dense, size_t frames, unclip_move move)
{
    coding *own = unclip_arena_take(lasting_arena(), 1, sizeof *own);
    const float *measured = lasting_noise(frames * FRAME);
    *own = (coding){.dense = dense,
                    .frames = frames,
                    .batch = unclip_batch_new(lasting_arena(), dense, frames),
                    .sets = {measured, measured, NULL}};
    for (size_t frame = 0; frame < frames; frame++) {
        own->moves[frame] = move;
    }
    unclip_dense_start(dense, &own->batch, frames);
    return own;
}

static void run_ours(void *state)
{
    const coding *own = state;
    unclip_dense_iterate(own->dense, &own->batch, &own->sets, own->moves, own->frames);
}

#ifdef HAVE_OPENBLAS
static void run_openblas(void *state)
{
    const coding *own = state;
    const float *atoms = own->dense->atoms.values;
    float *codes = own->batch.codes;
    const int frames = (int)own->frames;
    if (frames == 1) {
        cblas_sgemv(CblasRowMajor, CblasNoTrans, ATOMS, FRAME, 1, atoms, FRAME, own->sets.lo, 1, 0, codes, 1);
        cblas_sgemv(CblasRowMajor, CblasTrans, ATOMS, FRAME, 1, atoms, FRAME, codes, 1, 0, own->batch.signals,
                    1);
        return;
    }
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, frames, ATOMS, FRAME, 1, own->sets.lo, FRAME, atoms,
                FRAME, 0, codes, ATOMS);
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, frames, FRAME, ATOMS, 1, codes, ATOMS, atoms,
                FRAME, 0, own->batch.signals, FRAME);
}
#endif

void race_dense(void)
{
    unclip_dictionary *dictionary = NULL;
    require(unclip_dictionary_dct(&dictionary, FRAME, ATOMS, SPARSITY) == UNCLIP_OK, "no dictionary");
    const unclip_dense dense = unclip_dense_new(lasting_arena(), dictionary);
    unclip_dictionary_free(dictionary);
    for (size_t frames = 1; frames <= MOST_FRAMES; frames *= MOST_FRAMES) {
        rival rivals[MOST_RIVALS] = {
            make_rival(run_ours, new_coding(&dense, frames, (unclip_move){0.5F, 0, SPARSITY}), 1, "dense %zu",
                       frames),
            make_rival(run_ours, new_coding(&dense, frames, (unclip_move){0.5F, 0, 0}), 1,
                       "dense with no zeros %zu", frames)};
        size_t count = 2;
#ifdef HAVE_OPENBLAS
        openblas_set_num_threads(1);
        rivals[count++] =
            make_rival(run_openblas, new_coding(&dense, frames, (unclip_move){0}), 1, "openblas %zu", frames);
#endif
        race(rivals, count);
    }
#ifdef HAVE_OPENBLAS
    printf("#%s\n", openblas_get_config());
#endif
}
