/* The decoders behind a source. Each sets the source's format, and its `reader` and functions. */
#ifndef UNCLIP_CLI_READERS_H
#define UNCLIP_CLI_READERS_H

#include "source.h"
#include "wav_stream.h"

/* Reads the header from the source's position on. Returns its bytes, to free(), however the parse ended. */
unsigned char *read_wav_header(source *from, wav_stream_header *header, wav_stream_status *status,
                               size_t *size);
void take_wav_layout(audio_format *format, const wav_stream_header *header);

/* Whether a file's size is a placeholder, or has wrapped round at 4 GiB. */
bool runs_to_end_of_file(const source *from, const wav_stream_header *header);

/* For pipes and such files, where libsndfile would stop early, and for RF64, where it loses its place after
 * a chunk of odd size. */
bool open_wav_stream(source *from, failure *why);

/* With `is_foreign` set, the failure is that libsndfile does not know the type of file. */
bool open_with_sndfile(source *from, bool *is_foreign, failure *why);

/* For the MPEG audio in that part of the file. libsndfile only estimates the length of an MP3 that does not
 * state it and stops reading there, and it refuses the MP2 of broadcast WAV. */
bool open_mp3(source *from, uint64_t start, uint64_t size, failure *why);

bool check_limits(const source *from, uint32_t rate_hz, uint32_t channels, failure *why);
/* `detail` says how the cut shows. Returns false. */
bool fail_cut_short(const source *from, phrase detail, failure *why);

#endif
