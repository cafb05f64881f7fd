#include "atom_picture.h"

#include "base/heap_arena.h"
#include "dictionary/windows.h"
#include "support/plot.h"

#include <math.h>
#include <stdlib.h>

enum {
    DENSE_SHOWN = 48,
    FOURIER_SHOWN = 18,
    SPECTRA_HEIGHT = 384,
    SHADED_DB = 40
};

typedef struct {
    size_t atom, peak_bin;
} ranking;

typedef struct {
    const unclip_dictionary *dictionary;
    uint32_t rate_hz;
    const char *title;
    /* Of a dense dictionary. */
    unclip_dense_facts facts;
    const unclip_kernels *kernels;
    unclip_fft fft;
    float *padded, *spectrum, *shades;
    ranking *order;
    /* Of a Fourier one. */
    unclip_model model;
    unclip_windows windows;
    /* Of both. */
    float *values;
} drawing;

/* See arena.h. */
static void build(drawing *self, unclip_arena *arena)
{
    if (!unclip_dictionary_is_dense(self->dictionary)) {
        unclip_model_init(&self->model, arena, self->dictionary, self->rate_hz);
        unclip_windows_init(&self->windows, arena, &self->model);
        self->values = unclip_arena_floats(arena, FOURIER_SHOWN * self->windows.size);
        return;
    }
    self->facts = unclip_dictionary_dense_facts(self->dictionary);
    size_t size = 1024;
    while (size < 2 * (size_t)self->facts.frame) {
        size *= 2;
    }
    self->kernels = unclip_fft_init(&self->fft, arena, size, &unclip_kernels_c);
    self->padded = unclip_arena_floats(arena, size);
    self->spectrum = unclip_arena_floats(arena, size);
    self->shades = unclip_arena_floats(arena, self->facts.atoms * size / 2);
    self->order = unclip_arena_take(arena, self->facts.atoms, sizeof(ranking));
    self->values = unclip_arena_floats(arena, (size_t)self->facts.atoms * self->facts.frame);
}

/* Fills the column with the atom's spectrum, and returns its strongest bin. */
static size_t shade(const drawing *self, size_t atom, float *column)
{
    const size_t bins = self->fft.size / 2;
    memcpy(self->padded, self->values + atom * self->facts.frame, self->facts.frame * sizeof(float));
    self->kernels->forward(&self->fft, self->padded, self->spectrum);
    size_t peak_bin = 0;
    for (size_t bin = 0; bin < bins; bin++) {
        column[bin] = hypotf(self->spectrum[bin], self->spectrum[bins + bin]);
        peak_bin = column[bin] > column[peak_bin] ? bin : peak_bin;
    }
    const float peak = column[peak_bin];
    for (size_t bin = 0; bin < bins; bin++) {
        column[bin] = column[bin] > 0 ? (float)fmax(1 + to_db(column[bin] / peak) / SHADED_DB, 0) : 0;
    }
    return peak_bin;
}

static int by_frequency(const void *left, const void *right)
{
    const ranking *a = left;
    const ranking *b = right;
    if (a->peak_bin != b->peak_bin) {
        return a->peak_bin < b->peak_bin ? -1 : 1;
    }
    return (a->atom > b->atom) - (a->atom < b->atom);
}

static double bin_hz(const drawing *self, size_t bin, size_t size)
{
    return ((double)bin + 0.5) * self->rate_hz / (double)size;
}

static void draw_dense(const drawing *self, plot *picture)
{
    const size_t atoms = self->facts.atoms;
    const size_t bins = self->fft.size / 2;
    unclip_dictionary_atoms(self->dictionary, self->values);
    for (size_t atom = 0; atom < atoms; atom++) {
        self->order[atom] = (ranking){atom, shade(self, atom, self->shades)};
    }
    qsort(self->order, atoms, sizeof(ranking), by_frequency);
    for (size_t rank = 0; rank < atoms; rank++) {
        shade(self, self->order[rank].atom, self->shades + rank * bins);
    }
    thumbnail items[DENSE_SHOWN];
    const size_t shown = atoms < DENSE_SHOWN ? atoms : DENSE_SHOWN;
    for (size_t i = 0; i < shown; i++) {
        /* Low atoms carry most of the sound, so more of them are shown. */
        const double skipped = (double)(atoms - shown) * pow((double)i / (double)shown, 4);
        const ranking *one = &self->order[i + (size_t)skipped];
        items[i] = (thumbnail){
            self->values + one->atom * self->facts.frame, self->facts.frame,
            make_phrase("Atom %zu, %.0f Hz", one->atom + 1, bin_hz(self, one->peak_bin, 2 * bins))};
    }
    const phrase subtitle =
        make_phrase("%zu atoms of %u samples, which last %.1f ms at %u Hz", atoms, self->facts.frame,
                    1e3 * self->facts.frame / self->rate_hz, self->rate_hz);
    plot_begin(picture, self->title, subtitle.text, 2, plot_thumbnails_height(shown) + SPECTRA_HEIGHT);
    plot_thumbnails(picture, make_phrase("%zu of the atoms, with their strongest frequencies", shown).text,
                    items, shown);
    plot_spectra(
        picture,
        make_phrase("The spectra of all, from the lowest atom to the highest, over %d dB", SHADED_DB).text,
        SPECTRA_HEIGHT, &(spectra){self->shades, atoms, bins, self->rate_hz / 2e3, "Frequency (kHz)"});
}

static void draw_fourier(const drawing *self, plot *picture)
{
    const size_t frame = self->windows.size;
    thumbnail items[FOURIER_SHOWN] = {{self->windows.base, frame, {"The window"}},
                                      {self->windows.base_blend, frame, {"The blend"}}};
    for (size_t i = 2; i < FOURIER_SHOWN; i++) {
        const size_t bin = i - 2 + (i - 2) * (i - 2) / 8;
        float *atom = self->values + i * frame;
        for (size_t n = 0; n < frame; n++) {
            atom[n] = self->windows.base[n] *
                      (float)cos(2 * M_PI * (double)n * ((double)bin + 0.5) / (double)frame);
        }
        items[i] = (thumbnail){atom, frame, make_phrase("Bin %zu, %.0f Hz", bin, bin_hz(self, bin, frame))};
    }
    const phrase subtitle =
        make_phrase("One window times the Fourier basis: %zu samples, which last %.1f ms at %u Hz", frame,
                    1e3 * (double)frame / self->rate_hz, self->rate_hz);
    plot_begin(picture, self->title, subtitle.text, 1, plot_thumbnails_height(FOURIER_SHOWN));
    plot_thumbnails(picture, "The learned shapes before a frame bends them, and some low atoms", items,
                    FOURIER_SHOWN);
}

bool draw_atoms(const unclip_dictionary *dictionary, uint32_t rate_hz, const char *title, const char *path,
                failure *why)
{
    drawing self = {.dictionary = dictionary, .rate_hz = rate_hz, .title = title};
    unclip_arena arena = {0};
    build(&self, &arena);
    if (!unclip_arena_allocate(&arena)) {
        return FAIL_MEMORY(why);
    }
    build(&self, &arena);
    plot picture;
    (unclip_dictionary_is_dense(dictionary) ? draw_dense : draw_fourier)(&self, &picture);
    free(arena.block);
    return plot_finish(&picture, path, why);
}
