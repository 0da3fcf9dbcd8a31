#include "moon.h"

#include <math.h>

#define DAY 86400.0
#define A_NEW_MOON 947182440 /* 6 January 2000, 18:14 UTC */

static double cycles_at(time_t moment) { return (moment - A_NEW_MOON) / (MOON_CYCLE_DAYS * DAY); }

moon moon_at(time_t moment) {
    double turn = cycles_at(moment) - floor(cycles_at(moment));
    double lit = (1 - cos(2 * M_PI * turn)) / 2;
    enum moon_phase phase = lit < 0.02 ? MOON_NEW : lit > 0.98 ? MOON_FULL : turn < 0.5 ? MOON_WAXING : MOON_WANING;
    return (moon){turn * MOON_CYCLE_DAYS, lit, phase};
}

void moon_each_full(time_t after, int count, void (*visit)(time_t full)) {
    double next = floor(cycles_at(after) - 0.5) + 1.5;
    for (int i = 0; i < count; i++) visit(A_NEW_MOON + (time_t)((next + i) * MOON_CYCLE_DAYS * DAY));
}
