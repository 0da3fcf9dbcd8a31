#include <stdlib.h>

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static long run(int count) {
    int *items = calloc(count, sizeof *items);
    for (long i = 0; i < count; i++) items[i] = i * 7919 % 1000003;
    qsort(items, count, sizeof *items, compare);
    return items[count / 2];
}

long work(void) { return run(500000); }
