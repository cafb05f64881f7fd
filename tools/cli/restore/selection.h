/* The passages that --from, --to and --labels ask for: an array of `passage`, in order and apart. */
#ifndef UNCLIP_CLI_RESTORE_SELECTION_H
#define UNCLIP_CLI_RESTORE_SELECTION_H

#include "common/failure.h"
#include "scan/passage.h"

/* Reads the texts of --from and --to, either of which may be NULL. */
bool parse_range(const char *from, const char *to, passage *range, failure *why);

/* The parts of the labels that lie within `range`; without a path, `range` itself. NULL on failure. */
GArray *new_selection(const char *labels_path, passage range, failure *why);

/* Whether any passage overlaps that stretch, in seconds. A NULL selection holds everything. */
bool selection_touches(const GArray *selection, double start, double end);
/* Refuses a selection that lies wholly past the end of a recording, and warns if some of it does. */
bool check_selection(const GArray *selection, const char *name, double seconds, failure *why);

#endif
