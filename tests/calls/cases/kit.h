/* A library with one of each thing that a call can meet. */
#ifndef KIT_H
#define KIT_H
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct { double x, y; } vec;
typedef struct { vec corners[2]; char label[8]; } rect;
typedef union { int32_t whole; float real; uint8_t parts[4]; } word;
struct flags { unsigned ready : 1; int level : 5; bool on : 1; uint64_t wide : 40; };
struct __attribute__((packed)) tight { uint8_t tag; uint32_t value; };
struct tagged { int kind; union { long count; double ratio; }; };
struct node { int value; struct node *next; const char *name; };
struct packet { long id; char kind; short data[]; };
struct slice { char *start; size_t length; };
struct sink { int *items; int count; };
struct hooks { int (*apply)(int); void *context; };
struct secret;
enum colour { RED, GREEN = 5, BLUE };
typedef int (*unary)(int);
typedef float four __attribute__((vector_size(16)));

int8_t same_int8(int8_t value);
uint8_t same_uint8(uint8_t value);
int16_t same_int16(int16_t value);
uint16_t same_uint16(uint16_t value);
int32_t same_int32(int32_t value);
uint32_t same_uint32(uint32_t value);
int64_t same_int64(int64_t value);
uint64_t same_uint64(uint64_t value);
__int128 same_int128(__int128 value);
bool same_bool(bool value);
float same_float(float value);
long double same_long_double(long double value);
double _Complex turned(double _Complex value);
four doubled(four value);
enum colour next_colour(enum colour colour);
long weigh(int __first, int second, int);
long many(int a, int b, int c, int d, int e, int f, int g, int h, int i, int j, int k, int l, int m, int n, int o, int p, int q);

const char *same_text(const char *text);
const char *latin1_text(void);
char *shout(char *text);
size_t wide_length(const wchar_t *text);
size_t total_length(char **texts);
void swap_first_two(const char **texts);

vec vec_add(vec a, vec b);
void vec_scale(vec *v, double by);
double vec_sum(const vec *v);
double rect_area(rect r);
void rect_grow(rect *r);
word word_flip(word w);
void word_bump(word *w);
struct flags flags_next(struct flags f);
struct tight tight_next(struct tight t);
long packet_sum(const struct packet *p, int count);
int chain_sum(const struct node *first);
void chain_double(struct node *first);
struct slice slice_of(char *start, size_t length);
void sink_fill(struct sink sink);
int sum(const int *items, int count);
void count_up(int *items, int count);
void vecs_scale(vec *items, int count, double by);
int trace(int (*rows)[2]);

void divide(int a, int b, int *quotient, int *remainder);
void bump(long *counter);
void first_char(const char *text, char *first);
void skip_spaces(const char **cursor);
void keep_vec(vec *v);
double kept_vec_x(void);
void store_int(void *place, int value);

struct secret *secret_open(int value);
void secret_open_into(struct secret **out, int value);
int secret_value(const struct secret *secret) __attribute__((nonnull));
void secret_close(struct secret *secret);
int secrets_open(void);
struct node *node_new(int value, struct node *next);
void node_free(struct node *node);

int apply(unary f, int value);
int apply_each(unary f, int count, int *results);
void remember(unary f);
int recall(int value);
int recall_on_thread(int value);
unary remembered(void);
int negate(int value);
vec map_vec(vec (*f)(vec), vec v);
word map_word(word (*f)(word), word w);
long double map_long_double(long double (*f)(long double), long double value);
size_t lengths_of_names(const char *(*name)(int));
int run_hooks(const struct hooks *hooks, int value);
int with_context(int (*f)(void *), void *context);

double add_up(const char *kinds, ...);
int count_texts(const char *first, ...) __attribute__((sentinel));
int say(char *out, const char *format, ...) __attribute__((format(printf, 2, 3)));
int fail_with(int code);

extern int counter;
extern const int limit;
extern const char *greeting;
extern vec origin;
extern int table[3];
extern unary hook;
size_t greeting_length(void);

static inline int next_ticket(void) { static int last; return ++last; }

#define TWICE(x) ((x) * 2)
#define IS_DIGIT(c) ((c) >= '0' && (c) <= '9')
#define FIRST(text) ((text)[0])
#define X_OF(v) ((v).x)
#define CLEAR(v) do { (v)->x = (v)->y = 0; } while (0)
#define HALVE(n, out) divide((n), 2, (out), &counter)
#define APPLY_TO_TEN(f) apply((f), 10)
#define NAME_OF(n) ((n) ? "some" : "none")
#define SIZE_OF(x) sizeof(x)
#define NEXT_COUNT (counter + 1)
#define UNIT_RECT {{{0, 0}, {1, 1}}, "unit"}
#endif
