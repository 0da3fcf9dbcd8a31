#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* From here to the macros, cffi reads the same text. */
typedef struct { float x, y; } pair;
typedef struct { pair position, velocity; unsigned moving : 1, bounces : 15; char name[16]; } body;
typedef struct node { struct node *next; const char *label; int value; } node;
typedef struct handle handle;
typedef int (*step)(int);
extern int counter;
int add(int a, int b);
float scale(float x, float by);
int length(const char *text);
int first_of(char *text);
const char *greeting(void);
int count_words(char **words);
int total(const int *items, int count);
void divide(int a, int b, int *quotient);
pair pair_add(pair a, pair b);
float pair_sum(const pair *p);
node node_copy(const node *from);
node *node_next(node *from);
void swap_labels(const char **labels);
handle *handle_open(void);
void handle_close(handle *opened);
int apply(step f, int x);
float apply_to_pair(float (*f)(pair));
int sum_of(int count, ...);
step negation(void);
#define TWICE(x) (2 * (x))
#define LINK(a, b) ((a)->next = (b))
