/* The types that gcc and clang have built in, written as C that Rune's parser can read.
 * Rune puts this before the headers that it reads. It is never part of code that is compiled. */

typedef __int128 __int128_t;
typedef unsigned __int128 __uint128_t;

#if defined __x86_64__
typedef struct __va_list_tag {
    unsigned int gp_offset;
    unsigned int fp_offset;
    void *overflow_arg_area;
    void *reg_save_area;
} __builtin_va_list[1];
typedef __builtin_va_list __builtin_sysv_va_list;
typedef char *__builtin_ms_va_list;
#elif defined __aarch64__
typedef struct {
    void *__stack;
    void *__gr_top;
    void *__vr_top;
    int __gr_offs;
    int __vr_offs;
} __builtin_va_list;
#endif
