/* The links of all feeds. For the supervisor's thread. */
#ifndef UNCLIP_WIRING_H
#define UNCLIP_WIRING_H

#include "station/supervisor.h"

/* Brings the links up to date, and with them the alarms' facts and the plan for --wire-through. False while a
 * change is under way. */
bool wiring_update(supervisor *e);

/* Makes the direct links that these feeds owe, before they go. */
void wiring_step_out(supervisor *e, feed *const *feeds, size_t count);
/* The same for a feed that cannot start. */
void wiring_stand_aside(supervisor *e, const config *c, const feed_config *failed);

#endif
