#include <setjmp.h>
#include <stdio.h>

typedef struct {
    int grams;              /* What it weighs. */
    unsigned char zone;
    struct { int x, y; } shelf;
} parcel;
struct order { parcel first; struct order *next; };
struct secret;

/** The price in cents. */
int
postage(const parcel *p, unsigned char days);
int weigh(parcel *p) __attribute__((nonnull));
int old_postage(int grams) __attribute__((deprecated("use postage")));
struct order *orders(void);
struct secret *secret(void);
void last_order(struct order **found);
void each_parcel(void (*visit)(parcel *, int));
void label(const char *first, ...) __attribute__((sentinel));
extern parcel sample;

#define CENTS "%d cents"
#define LARGE 1000
#define TWICE(x) (2 * (x))
#define PAIR(x) (x), (x)
#define SAME_PAIR(x) PAIR(x)
#define LIMITS_H <limits.h>
