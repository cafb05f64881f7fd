/* One running plugin: a stream behind its ports. */
#ifndef UNCLIP_INSTANCE_H
#define UNCLIP_INSTANCE_H

#include "ports.h"

#include "stream/ramp.h"

#define SPAN_FRAMES 256

/* The newest frames, kept only while somebody listens to the repair or watches. */
typedef struct {
    uint32_t frames;
    float in[PLUGIN_MAX_CHANNELS][SPAN_FRAMES];
    /* Aligned with the output, and at its gain. */
    float dry[PLUGIN_MAX_CHANNELS][SPAN_FRAMES], repair[PLUGIN_MAX_CHANNELS][SPAN_FRAMES];
    float output_peak;
} tapped_span;

typedef struct {
    unclip *stream;
    uint32_t channels, rate_hz;
    port_list ports;
    void *connected[PORT_COUNT]; /* by id */

    bool was_set[PORT_COUNT]; /* the control has been other than 0 */
    float values[PORT_COUNT]; /* of the controls, as applied */
    unclip_ramp listening;
    bool started;
    tapped_span span;

    uint64_t frames_since_reading;
    double clipped_at_reading;
    float clipped_percent;
} instance;

/* `self` must be zeroed. Undo a success with unclip_destroy(self->stream). */
unclip_status instance_init(instance *self, const plugin_variant *variant, double rate_hz,
                            bool with_messages);
UNCLIP_REALTIME void instance_connect(instance *self, unsigned long index, void *data);
UNCLIP_REALTIME void instance_reset(instance *self);

/* Reads the controls, plays the audio and writes the meters. `watch`, if given, follows each span. */
UNCLIP_REALTIME void instance_run(instance *self, size_t frames, void (*watch)(instance *self));

#endif
