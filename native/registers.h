/* A call whose arguments all fit in registers, as rune._native hands it to rune._register_calls. */
#ifndef RUNE_REGISTERS_H
#define RUNE_REGISTERS_H

#include <stdint.h>

/* x86-64 has six for integers and eight for floating values. AArch64 has no fewer. */
enum { INTEGER_REGISTERS = 6, FLOAT_REGISTERS = 8 };

/* Where the result comes back: in integer registers, in floating ones, or in one of each. */
typedef enum { IN_INTEGERS, IN_FLOATS, IN_BOTH } ResultClass;

typedef union {
    uint64_t bits;
    double number;
} Word;

typedef struct {
    uintptr_t code;
    Word arguments[INTEGER_REGISTERS + FLOAT_REGISTERS];
    Word result[2]; /* For IN_BOTH, the integer comes first. */
    ResultClass result_class;
    int keeps_lock; /* For code that is sure to return at once, which is quicker than letting go of the lock. */
} Registers;

#endif
