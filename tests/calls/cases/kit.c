#include "kit.h"

#include <ctype.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#define SAME(name, type) type same_##name(type value) { return value; }
SAME(int8, int8_t) SAME(uint8, uint8_t) SAME(int16, int16_t) SAME(uint16, uint16_t)
SAME(int32, int32_t) SAME(uint32, uint32_t) SAME(int64, int64_t) SAME(uint64, uint64_t)
SAME(int128, __int128) SAME(float, float) SAME(long_double, long double) SAME(text, const char *)
bool same_bool(bool value) { return value; }
double _Complex turned(double _Complex value) { return value * __builtin_complex(0.0, 1.0); }
four doubled(four value) { return value + value; }
enum colour next_colour(enum colour colour) { return colour + 1; }
long weigh(int first, int second, int third) { return 100 * first + 10 * second + third; }
long many(int a, int b, int c, int d, int e, int f, int g, int h, int i, int j, int k, int l, int m, int n, int o, int p, int q) {
    return a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p + 100 * q;
}

const char *latin1_text(void) { return "caf\xe9"; }
char *shout(char *text) { for (char *c = text; *c; c++) *c = toupper(*c); return text; }
size_t wide_length(const wchar_t *text) { return wcslen(text); }
size_t total_length(char **texts) { return *texts ? strlen(*texts) + total_length(texts + 1) : 0; }
void swap_first_two(const char **texts) { const char *first = texts[0]; texts[0] = texts[1]; texts[1] = first; }

vec vec_add(vec a, vec b) { return (vec){a.x + b.x, a.y + b.y}; }
void vec_scale(vec *v, double by) { v->x *= by; v->y *= by; }
double vec_sum(const vec *v) { return v->x + v->y; }
double rect_area(rect r) { return (r.corners[1].x - r.corners[0].x) * (r.corners[1].y - r.corners[0].y); }
void rect_grow(rect *r) { vec_scale(r->corners + 1, 2); strcpy(r->label, "grown"); }
word word_flip(word w) { w.whole = ~w.whole; return w; }
void word_bump(word *w) { w->whole++; }
struct flags flags_next(struct flags f) { f.ready ^= 1; f.level--; f.on = !f.on; f.wide++; return f; }
struct tight tight_next(struct tight t) { t.tag++; t.value++; return t; }
long packet_sum(const struct packet *p, int count) { return count ? p->data[count - 1] + packet_sum(p, count - 1) : 0; }
int chain_sum(const struct node *first) { return first ? first->value + chain_sum(first->next) : 0; }
void chain_double(struct node *first) { for (; first; first = first->next) first->value *= 2; }
struct slice slice_of(char *start, size_t length) { return (struct slice){start, length}; }
void sink_fill(struct sink sink) { count_up(sink.items, sink.count); }
int sum(const int *items, int count) { return count ? *items + sum(items + 1, count - 1) : 0; }
void count_up(int *items, int count) { for (int i = 0; i < count; i++) items[i] += i + 1; }
void vecs_scale(vec *items, int count, double by) { while (count--) vec_scale(items + count, by); }
int trace(int (*rows)[2]) { return rows[0][0] + rows[1][1]; }

static vec *kept_vec;
void divide(int a, int b, int *quotient, int *remainder) { *quotient = a / b; *remainder = a % b; }
void bump(long *place) { ++*place; }
void first_char(const char *text, char *first) { *first = *text; }
void skip_spaces(const char **cursor) { *cursor += strspn(*cursor, " "); }
void keep_vec(vec *v) { kept_vec = v; }
double kept_vec_x(void) { return kept_vec->x; }
void store_int(void *place, int value) { *(int *)place = value; }

struct secret { int value; };
static int open_count;
struct secret *secret_open(int value) { open_count++; return memcpy(malloc(sizeof value), &value, sizeof value); }
void secret_open_into(struct secret **out, int value) { if (!*out) *out = secret_open(value); }
int secret_value(const struct secret *secret) { return secret->value; }
void secret_close(struct secret *secret) { open_count--; free(secret); }
int secrets_open(void) { return open_count; }
struct node *node_new(int value, struct node *next) {
    open_count++;
    return memcpy(malloc(sizeof *next), &(struct node){value, next, NULL}, sizeof *next);
}
void node_free(struct node *node) { if (node) { node_free(node->next); open_count--; free(node); } }

static unary kept_function;
int apply(unary f, int value) { return f ? f(value) : -1; }
int apply_each(unary f, int count, int *results) { for (int i = 0; i < count; i++) results[i] = f(i); return count; }
void remember(unary f) { kept_function = f; }
int recall(int value) { return kept_function(value); }
static void *recall_in_place(void *value) { *(int *)value = recall(*(int *)value); return NULL; }
int recall_on_thread(int value) {
    pthread_t thread;
    return pthread_create(&thread, NULL, recall_in_place, &value) || pthread_join(thread, NULL) ? -1 : value;
}
unary remembered(void) { return kept_function; }
int negate(int value) { return -value; }
vec map_vec(vec (*f)(vec), vec v) { return f(v); }
word map_word(word (*f)(word), word w) { return f(w); }
long double map_long_double(long double (*f)(long double), long double value) { return f(value); }
size_t lengths_of_names(const char *(*name)(int)) {
    const char *first = name(0), *second = name(1);
    return strlen(first) + strlen(second);
}
int run_hooks(const struct hooks *hooks, int value) { return hooks->apply(value); }
int with_context(int (*f)(void *), void *context) { return f(context); }

double add_up(const char *kinds, ...) {
    va_list rest;
    double total = 0;
    for (va_start(rest, kinds); *kinds; kinds++) {
        if (*kinds == 'i') total += va_arg(rest, int);
        if (*kinds == 'l') total += va_arg(rest, long);
        if (*kinds == 'd') total += va_arg(rest, double);
        if (*kinds == 'L') total += va_arg(rest, long double);
        if (*kinds == 's') total += strlen(va_arg(rest, char *));
        if (*kinds == 'v') total += vec_sum(va_arg(rest, vec *));
        if (*kinds == 'f') total += va_arg(rest, unary)(1);
        if (*kinds == 'o') *va_arg(rest, int *) = total;
    }
    va_end(rest);
    return total;
}
int count_texts(const char *first, ...) {
    va_list rest;
    int count = 0;
    for (va_start(rest, first); first; first = va_arg(rest, char *)) count++;
    va_end(rest);
    return count;
}
int say(char *out, const char *format, ...) {
    va_list rest;
    va_start(rest, format);
    int length = vsprintf(out, format, rest);
    va_end(rest);
    return length;
}
int fail_with(int code) { int before = errno; errno = code; return before; }

int counter;
const int limit = 10;
const char *greeting = "hello";
vec origin = {1, 2};
int table[3] = {1, 2, 3};
unary hook = negate;
size_t greeting_length(void) { return strlen(greeting); }
