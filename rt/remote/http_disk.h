/* The HTTP answers that come from the disk. Threads of their own make them, so that a slow disk holds up only
 * the client that asked. */
#ifndef UNCLIP_HTTP_DISK_H
#define UNCLIP_HTTP_DISK_H

#include "station/station.h"

#include <microhttpd.h>

#define PLAIN_TEXT "text/plain; charset=utf-8"
#define JSON_TEXT "application/json"

typedef struct {
    unsigned status;
    const char *type;
    struct MHD_Response *response; /* NULL if there was no memory */
} http_answer;

/* It copies the body. */
http_answer http_answer_text(unsigned status, const char *type, const char *body);

typedef struct disk_job disk_job;

bool disk_has_path(const char *path);
disk_job *disk_job_start(const station *s, struct MHD_Connection *connection, const char *path);
/* Hands the answer over, once. False until the job is done. */
bool disk_job_take(disk_job *job, http_answer *answer);
/* It never waits: a job that is under way frees itself. */
void disk_job_release(disk_job *job);

#endif
