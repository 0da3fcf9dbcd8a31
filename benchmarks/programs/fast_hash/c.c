#include <stdlib.h>

static long run(int rounds) {
    unsigned char *data = calloc(100000, 1);
    data[5] = 3;
    unsigned long h = 0xCBF29CE484222325;
    for (int round = 0; round < rounds; round++)
        for (int i = 0; i < 100000; i++) h = (h ^ data[i]) * 1099511628211;
    return h >> 32;
}

long work(void) { return run(1000); }
