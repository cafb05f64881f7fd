/* A feed in a few words, as the page and `ctl watch` show it. */
#ifndef UNCLIP_FEED_SUMMARY_H
#define UNCLIP_FEED_SUMMARY_H

#include "station/station.h"

#define NOTES_SIZE 800

typedef struct {
    const char *state;      /* what unclip does with the feed */
    const char *condition;  /* its gravest alarm, or else how its audio is */
    const char *urgency;    /* "critical", "warning", "notice" or "ok" */
    char notes[NOTES_SIZE]; /* what an operator has changed or should know, with ", " between */
} feed_summary;

feed_summary feed_summarise(const station *s, const feed *f);

#endif
