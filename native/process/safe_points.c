/* Tells, inside a signal handler, whether the code that the signal interrupted can bear Rune code running now. */
#include "process.h"

#include <dlfcn.h>
#include <link.h>
#include <unwind.h>

/* A signal's frame is this near: beyond it there are only libffi and a handler that passes the signal on. */
#define MOST_HANDLER_FRAMES 16

/* Running Rune code allocates, and these hold the allocator's lock. */
static const char *const allocator_names[] = {
    "malloc", "calloc", "realloc", "free", "posix_memalign", "aligned_alloc", "memalign", "malloc_trim", "fork",
};
static void *allocators[2 * sizeof allocator_names / sizeof *allocator_names];
static uintptr_t python_start, python_end;
/* Newer glibcs jump from `malloc` and `free` to helpers that have no names, so only their place gives them away. */
#define MOST_ALLOCATOR_BYTES (64 * 1024)
static uintptr_t helpers_start, helpers_end;

static int find_python(struct dl_phdr_info *image, size_t Py_UNUSED(size), void *code) {
    for (const ElfW(Phdr) *part = image->dlpi_phdr; part < image->dlpi_phdr + image->dlpi_phnum; part++) {
        uintptr_t start = image->dlpi_addr + part->p_vaddr;
        if (part->p_type != PT_LOAD || (uintptr_t)code - start >= part->p_memsz) continue;
        python_start = start;
        python_end = start + part->p_memsz;
        return 1;
    }
    return 0;
}

void prepare_for_signals(void) {
    if (python_end) return;
    /* In a program that is not position-independent, the first definition may be only its own stub. */
    void *c_library = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
    for (size_t i = 0; i < Py_ARRAY_LENGTH(allocator_names); i++) {
        allocators[2 * i] = dlsym(RTLD_DEFAULT, allocator_names[i]);
        allocators[2 * i + 1] = dlsym(c_library, allocator_names[i]);
    }
    uintptr_t before = (uintptr_t)dlsym(c_library, "timer_settime"), after = (uintptr_t)dlsym(c_library, "malloc_trim");
    if (after - before < MOST_ALLOCATOR_BYTES) helpers_start = before, helpers_end = after;
    dl_iterate_phdr(find_python, (void *)PyBaseObject_Type.tp_getattro);
    interrupted_code(); /* The unwinder sets itself up on first use. */
}

static bool is_system_call(const unsigned char *code) {
#if defined(__x86_64__)
    return code[0] == 0x0F && code[1] == 0x05;
#else
    return *(const uint32_t *)code == 0xD4000001;
#endif
}

static bool is_unsafe(struct _Unwind_Context *frame, uintptr_t code) {
    for (size_t i = 0; i < Py_ARRAY_LENGTH(allocators); i++)
        if (allocators[i] && (uintptr_t)allocators[i] == _Unwind_GetRegionStart(frame)) return true;
    return (python_start <= code && code < python_end) || (helpers_start <= code && code < helpers_end);
}

typedef struct {
    Interrupted found;
    int frames;
    uintptr_t last_frame;
} Walk;

static _Unwind_Reason_Code judge_frame(struct _Unwind_Context *frame, void *data) {
    Walk *walk = data;
    int was_interrupted;
    uintptr_t code = _Unwind_GetIPInfo(frame, &was_interrupted), call = (uintptr_t)here.call;
    if (walk->found == NOT_INTERRUPTED) {
        if (!was_interrupted) return ++walk->frames < MOST_HANDLER_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
        walk->found = code && is_system_call((const unsigned char *)code) ? IN_SYSTEM_CALL : IN_C;
    } else if (walk->last_frame <= call && call < _Unwind_GetCFA(frame)) {
        return _URC_END_OF_STACK; /* What lies beyond the running call is waiting for it. */
    }
    walk->last_frame = _Unwind_GetCFA(frame);
    if (!is_unsafe(frame, code)) return _URC_NO_REASON;
    walk->found = IN_UNSAFE_CODE;
    return _URC_END_OF_STACK;
}

Interrupted interrupted_code(void) {
    Walk walk = {NOT_INTERRUPTED, 0, 0};
    _Unwind_Backtrace(judge_frame, &walk);
    return walk.found != NOT_INTERRUPTED && PyGILState_Check() ? IN_UNSAFE_CODE : walk.found;
}

/* For leaving a handler other than by its end. */
void unblock_signal(int number) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, number);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
}
