/* What unclip's own programs may do with a stream, beyond the public header. */
#ifndef UNCLIP_STREAM_H
#define UNCLIP_STREAM_H

#include "detect/detector.h"

/* Replaces all parameters. `settings` must have been made for the stream's dictionary. */
UNCLIP_REALTIME void unclip_stream_apply(unclip *stream, const unclip_settings *settings);
UNCLIP_REALTIME unclip_detection unclip_stream_detection(const unclip *stream, uint32_t channel);

#endif
