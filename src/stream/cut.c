#include "cut.h"

#include <math.h>

/* The fit hides this much of a peak by itself, and the cut takes a share of the rest. */
#define FREE_DB 2.6F
#define SHARE 0.32F
#define ATTACK_SECONDS 0.008F /* so that one short peak does not set the level */
/* While peaks keep coming, the cut eases too slowly to be heard as pumping. */
#define EASING_DB_PER_SECOND 0.1F
/* After the last one, it is gone within a second. */
#define HOLD_SECONDS 0.7F
#define RELEASE_SECONDS 0.25F

void unclip_cut_follow(unclip_cut *cut, unclip_cut_demand demand)
{
    const float need_db = SHARE * (demand.over_db - FREE_DB);
    if (need_db > 0 || (demand.is_repaired && demand.over_db > 0)) {
        cut->idle_seconds = 0;
        const float rise_db =
            fmaxf(need_db - cut->db, 0) * demand.seconds / (ATTACK_SECONDS + demand.seconds);
        cut->db = fmaxf(cut->db + rise_db - EASING_DB_PER_SECOND * demand.seconds, 0);
    } else if (cut->db > 0) {
        cut->idle_seconds += demand.seconds;
        const float left = HOLD_SECONDS + RELEASE_SECONDS - cut->idle_seconds;
        if (left < RELEASE_SECONDS) {
            cut->db = left > 0 ? cut->db * left / (left + demand.seconds) : 0;
        }
    }
    cut->db = fminf(cut->db, demand.headroom_db);
}
