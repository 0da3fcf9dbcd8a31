#include "kit.h"

#include <stdarg.h>

int counter;
int add(int a, int b) { return a + b; }
float scale(float x, float by) { return x * by; }
int length(const char *text) { return strlen(text); }
int first_of(char *text) { return text[0]; }
const char *greeting(void) { return "good morning"; }
int count_words(char **words) { return words[0] ? 1 + count_words(words + 1) : 0; }
int total(const int *items, int count) { return count ? items[0] + total(items + 1, count - 1) : 0; }
void divide(int a, int b, int *quotient) { *quotient = a / b; }
pair pair_add(pair a, pair b) { return (pair){a.x + b.x, a.y + b.y}; }
float pair_sum(const pair *p) { return p->x + p->y; }
node node_copy(const node *from) { return *from; }
node *node_next(node *from) { return from->next; }
handle *handle_open(void) { return malloc(8); }
void handle_close(handle *opened) { free(opened); }
int apply(step f, int x) { return f(x); }
float apply_to_pair(float (*f)(pair)) { return f((pair){1, 2}); }
static int negate(int x) { return -x; }
step negation(void) { return negate; }

void swap_labels(const char **labels) {
    const char *first = labels[0];
    labels[0] = labels[1];
    labels[1] = first;
}

int sum_of(int count, ...) {
    va_list rest;
    va_start(rest, count);
    long sum = 0;
    while (count--) sum += va_arg(rest, long);
    va_end(rest);
    return sum;
}

/* cffi cannot use a macro, so it is given these. */
int twice(int x) { return TWICE(x); }
node *link_nodes(node *a, node *b) { return LINK(a, b); }
