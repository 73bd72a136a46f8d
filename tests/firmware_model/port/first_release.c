/* A team's program for the first release's header. It names all that was in it. Do not update it. */
#include <stdio.h>

#include "patchsqi.h"

#define HOLDS(name, condition) typedef char name[(condition) ? 1 : -1]

HOLDS(numbers, PATCHSQI_CHANNELS == 2 && PATCHSQI_RATE_HZ == 512 && PATCHSQI_NOISE_UNITS == 16
      && PATCHSQI_MISSING_MARK == 0xFFFF && PATCHSQI_LEAD_OFF_MARK == 0xFFFE
      && PATCHSQI_STATE_ALIGN == 8 && PATCHSQI_STATE_SIZE == sizeof(patchsqi_state));
HOLDS(levels, PATCHSQI_LEVEL_GOOD == 0 && PATCHSQI_LEVEL_FAIR == 1 && PATCHSQI_LEVEL_UNUSABLE == 2
      && PATCHSQI_LEVEL_MISSING == 3);
HOLDS(causes, PATCHSQI_CAUSE_NONE == 0 && PATCHSQI_CAUSE_SATURATION == 1 && PATCHSQI_CAUSE_FLAT == 2
      && PATCHSQI_CAUSE_LEAD_OFF == 3 && PATCHSQI_CAUSE_BASELINE == 4 && PATCHSQI_CAUSE_MOTION == 5
      && PATCHSQI_CAUSE_MUSCLE == 6 && PATCHSQI_CAUSE_MAINS == 7 && PATCHSQI_CAUSE_NO_BEATS == 8
      && PATCHSQI_CAUSE_MISSING == 9);
HOLDS(classes, PATCHSQI_CLASS_NONE == 0 && PATCHSQI_CLASS_CLEAN == 1 && PATCHSQI_CLASS_NOISY == 2);

int main(void)
{
    static const uint16_t railed[PATCHSQI_RATE_HZ * PATCHSQI_CHANNELS] = {0};
    patchsqi_state state = {{0}};
    patchsqi_second_report second;
    patchsqi_minute_report minute;
    state.opaque[0] = 1;
    patchsqi_init(&state);
    for (uint32_t t = 0; t <= 60; t++) {
        if (t == 60)
            patchsqi_finish(&state);
        else if (512 != (t == 1 ? patchsqi_gap(&state, 512)
                         : t == 2 ? patchsqi_lead_off(&state, 512)
                                  : patchsqi_push(&state, railed, 512)))
            return 1;
        if (patchsqi_read_second(&state, &second) && second.t < 3) {
            const patchsqi_second *s = &second.channel[1];
            printf("%u: %u %u %u %u %u %u %u %u %u %u\n", (unsigned)second.t, (unsigned)s->hf_noise,
                   (unsigned)s->baseline_wander, s->score, s->level, !s->cause, s->fault,
                   s->activity_score, s->activity_level, s->activity_cause, s->railed);
        }
    }
    if (patchsqi_read_minute(&state, &minute)) {
        const patchsqi_minute *m = &minute.channel[1];
        printf("%u: %u %u %u %u %u %u %u %u\n", (unsigned)minute.t, (unsigned)m->magnitude,
               (unsigned)m->twice_scale, m->present, m->saturated, m->peaks, m->counted, m->verdict,
               (unsigned)patchsqi_class(&state));
    }
    return 0;
}
