/* A small library of the demo's own. Rune finds moon.c beside this header and compiles it. */
#ifndef MOON_H
#define MOON_H

#include <time.h>

#define MOON_CYCLE_DAYS 29.530588853

enum moon_phase { MOON_NEW, MOON_WAXING, MOON_FULL, MOON_WANING };

typedef struct {
    double age; /* Days since the new moon. */
    double lit; /* The part of the disc that shines, from 0 to 1. */
    enum moon_phase phase;
} moon;

/* The moon at a moment, by its mean cycle: right to within about a day. */
moon moon_at(time_t moment);

/* Calls `visit` with each of the next `count` full moons after a moment. */
void moon_each_full(time_t after, int count, void (*visit)(time_t full));

#endif
