/* Until native/process/ has these. */
#include "fast.h"

__attribute__((weak)) bool insists_on_interrupts;
__attribute__((weak)) uintptr_t stack_limit(void) { return 0; }
