/* C that keeps strings, writes too far, and jumps. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *kept[2];
static inline void keep_const(const char *text) { kept[0] = text; }
static inline void keep_plain(char *text) { kept[1] = text; }
static inline const char *kept_text(int which) { return kept[which]; }

static inline void fill(char *place, int count) { while (count--) *place++ = 'x'; }

static jmp_buf landing;
static inline void give_up(void) { longjmp(landing, 7); }
static inline int attempt(void (*body)(void)) {
    if (setjmp(landing)) return 7;
    body();
    return 0;
}
static inline void complain(void (*hook)(void)) { hook(); abort(); }
