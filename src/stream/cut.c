#include "cut.h"

#include <math.h>

/* The fit hides this much of a peak by itself, and the cut takes a share of the rest. */
#define FREE_DB 2.7F
#define SHARE 0.31F
#define ATTACK_SECONDS 0.015F
/* While peaks keep coming, the cut eases too slowly to be heard as pumping. */
#define EASING_DB_PER_SECOND 0.15F
/* After the last one, it is gone within a second. */
#define HOLD_SECONDS 0.7F
#define RELEASE_SECONDS 0.25F

void unclip_cut_follow(unclip_cut *cut, unclip_cut_demand demand)
{
    const float need_db = SHARE * (demand.over_db - FREE_DB);
    if (need_db > 0 || (demand.is_repaired && demand.over_db > 0)) {
        cut->idle_seconds = 0;
        cut->goal_db = fmaxf(fmaxf(cut->goal_db - EASING_DB_PER_SECOND * demand.seconds, need_db), 0);
    } else if (cut->goal_db > 0) {
        cut->idle_seconds += demand.seconds;
        const float left = HOLD_SECONDS + RELEASE_SECONDS - cut->idle_seconds;
        if (left < RELEASE_SECONDS) {
            cut->goal_db = left > 0 ? cut->db * left / (left + demand.seconds) : 0;
        }
    }
    cut->goal_db = fminf(cut->goal_db, demand.headroom_db);
    const float closer =
        cut->db + (cut->goal_db - cut->db) * demand.seconds / (ATTACK_SECONDS + demand.seconds);
    cut->db = fminf(closer, cut->goal_db);
}
