/* The log's lines on their way to standard error. One that is stuck costs lines, and holds nobody up. */
#ifndef UNCLIP_LOG_QUEUE_H
#define UNCLIP_LOG_QUEUE_H

#include "common/failure.h"

#include <stdint.h>

/* Until this, each line is written at once. `report_loss` is called when lines flow again after a loss. At
 * exit, those still queued get half a second. */
bool log_queue_start(void (*report_loss)(uint64_t lines), failure *why);
/* `line` ends with its only newline. */
void log_queue_add(const char *line);

/* How many lines found the queue full, or could not be written. */
uint64_t log_lost_lines(void);

#endif
