/* Our FFT and the iteration around it, beside FFTW's transforms. */
#include "kernels/kernels.h"
#include "race.h"

#define BROADCAST_FRAME 2048

#ifdef HAVE_FFTW
#include <fftw3.h>

typedef struct {
    fftwf_plan forward, inverse;
} plans;

static void run_fftw(void *state)
{
    const plans *both = state;
    fftwf_execute(both->forward);
    fftwf_execute(both->inverse);
}

rival fftw_rival(size_t size, const char *name)
{
    plans *both = unclip_arena_take(lasting_arena(), 1, sizeof *both);
    float *samples = lasting_noise(size);
    fftwf_complex *spectrum = (fftwf_complex *)lasting_noise(size + 2);
    both->forward = fftwf_plan_dft_r2c_1d((int)size, samples, spectrum, FFTW_MEASURE);
    both->inverse = fftwf_plan_dft_c2r_1d((int)size, spectrum, lasting_noise(size), FFTW_MEASURE);
    memcpy(samples, lasting_noise(size), size * sizeof(float)); /* which planning has cleared */
    return make_rival(run_fftw, both, 1, "%s %zu", name, size);
}
#endif

typedef struct {
    const unclip_kernels *kernels;
    unclip_fft fft;
    float *samples, *spectrum, *back;
    unclip_iteration step;
} transform;

static void run_pair(void *state)
{
    const transform *own = state;
    own->kernels->forward(&own->fft, own->samples, own->spectrum);
    own->kernels->inverse(&own->fft, own->spectrum, own->back);
}

static void run_iteration(void *state)
{
    const transform *own = state;
    own->kernels->iterate(&own->fft, &own->step);
}

static transform *new_transform(size_t size, size_t channels)
{
    transform *own = unclip_arena_take(lasting_arena(), 1, sizeof *own);
    own->kernels = unclip_fft_init(&own->fft, lasting_arena(), size, unclip_kernels_chosen());
    own->samples = lasting_noise(size);
    own->spectrum = lasting_noise(size);
    own->back = lasting_noise(size);

    const size_t count = channels * size;
    const size_t spaced = count + UNCLIP_ARRAY_GAP;
    float *lo = lasting_noise(spaced);
    float *hi = lasting_noise(spaced);
    float *weights = lasting_noise(count);
    float *axis = lasting_noise(3 * size / 2);
    for (size_t n = 0; n < count; n++) {
        hi[n] = n % 2 ? lo[n] : lo[n] + 1;
        weights[n] *= weights[n];
    }
    for (size_t n = 0; n < 3 * size / 2; n++) {
        axis[n] /= 2;
    }
    float *arranged = lasting_noise(unclip_shrinkage_arrays(channels) * size / 2);
    own->kernels->arrange(&own->fft, arranged, channels, axis, weights);
    own->step =
        (unclip_iteration){channels,
                           lasting_noise(spaced),
                           lasting_noise(spaced),
                           lo,
                           hi,
                           unclip_arena_take(lasting_arena(), count / UNCLIP_MOST_LANES, sizeof(bool)),
                           arranged,
                           lasting_noise(count),
                           1e-2F,
                           0.9F,
                           0.1F};
    return own;
}

void race_transforms(void)
{
    for (size_t size = 2048; size <= 8192; size *= 2) {
        rival rivals[MOST_RIVALS] = {make_rival(run_pair, new_transform(size, 1), 1, "fft %zu", size)};
        size_t count = 1;
        if (size == BROADCAST_FRAME) {
            rivals[count++] =
                make_rival(run_iteration, new_transform(size, 1), 1, "mono iteration %zu", size);
            rivals[count++] =
                make_rival(run_iteration, new_transform(size, 2), 2, "stereo iteration %zu", size);
        }
#ifdef HAVE_FFTW
        rivals[count++] = fftw_rival(size, "fftw");
#endif
        race(rivals, count);
    }
}
