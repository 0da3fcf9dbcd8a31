/* C values, and the fast paths of reading, writing and passing them.
 *
 * Each file is named for the module of rune.ffi that has every conversion and every message. What is here either
 * does the whole of a usual case, or does nothing and leaves it to that module. */
#ifndef RUNE_FFI_H
#define RUNE_FFI_H

#include "../values.h"

/* The data of a C value's box: where it is, and what is known of the memory around it. */
typedef struct Span {
    PyObject_HEAD
    uintptr_t address;
    uintptr_t low, high; /* Its memory's bounds; 0 and UINTPTR_MAX where only C knows them. */
    Py_ssize_t count;    /* The items of an array, or of a struct's flexible member; -1 if unknown. */
    struct Span *parent; /* That of the box that it is a view of, which its "owner" link leads to. */
    PyObject *source;    /* The Python object that its memory belongs to, or is a copy of. */
    void *block;         /* What it allocated. */
    uintptr_t releaser;  /* The C function that C.own has yet to call for it, or 0. */
    char frozen, owned, released;
} Span;

typedef enum { OTHER, VOID, SIGNED, UNSIGNED, BOOLEAN, FLOAT, POINTER, RECORD, ARRAY } Form;

/* The base class of the kind of a C type. */
typedef struct Layout {
    PyObject_HEAD
    Form form;
    Py_ssize_t size, align, length; /* -1 where there is none. */
    Py_ssize_t field_count;
    struct Layout *target;  /* What a pointer points to, or an array's item. */
    struct Layout *sibling; /* Once it is needed: a pointer's temporary arrays, or the pointer that an array becomes. */
    struct Layout *row;     /* Once it is needed: an array of these, of any length. */
    /* A struct's fields, by name or position, as (layout, offset). For a function pointer, the address of each function. */
    PyObject *places;
    PyObject *accepted; /* The kinds of box that have been found to convert to this one. */
    PyObject *marked;   /* Once it is needed: the class of the numbers that C.cast gives this type. */
    char is_const;
    char is_flat;     /* Whether it has been found to have no pointers in it. */
    char holds_bytes; /* Whether its target is void or a char type. */
} Layout;

/* A C call that is under way, and the error that one of its callbacks left for it. */
typedef struct {
    PyObject *failure;
} Call;

/* Set only while C itself runs, so it never points into the stack of a suspended microthread. */
extern _Thread_local Call *running_call;
/* The errors of callbacks that no call was waiting for, by the thread that is to throw each. */
extern PyObject *stray_failures;

extern PyTypeObject LayoutType, CallerType, ReceiverType, FastPathType;

#define FFI_NAMES(X) X(owner) X(origin) X(token) X(function) X(locate) X(copy_back) X(follow_pointers)
#define DECLARE(name) PyObject *name;
extern struct FfiNames {
    FFI_NAMES(DECLARE)
} ffi_names;
#undef DECLARE

/* NULL unless the value is a C value. */
static inline Span *span_of(PyObject *value) {
    return is_c_value(value) ? (Span *)((Box *)value)->data : NULL;
}

static inline bool is_released(const Span *span) {
    while (span && !span->released) span = span->parent;
    return span != NULL;
}

static inline bool is_number(const Layout *layout) { return SIGNED <= layout->form && layout->form <= FLOAT; }
static inline uintptr_t address_from(PyObject *integer) { return (uintptr_t)PyLong_AsVoidPtr(integer); }

static inline bool surrounds(const Span *span, uintptr_t address) {
    return span && span->low && span->low <= address && address <= span->high;
}

/* bounds.c. A `holder` is the C value that the memory was reached through, or None. */
PyObject *linked(PyObject *box, PyObject *key); /* Borrowed, and maybe unpinned. */
PyObject *with_link(PyObject *box, PyObject *key, PyObject *child);
PyObject *allocate_value(Layout *layout, size_t size, Py_ssize_t count);
PyObject *view_of(Layout *layout, uintptr_t address, PyObject *holder);
PyObject *pointer_among(Layout *layout, uintptr_t address, PyObject *const *values, Py_ssize_t count);
const char *text_of(PyObject *value, Py_ssize_t *size); /* NULL, with no error, if it has no UTF-8 of its own. */

/* keepalive.c */
bool start_keepalive(void);
PyObject *stored_pointer(Layout *layout, uintptr_t place, PyObject *holder);
bool store_pointer(uintptr_t place, PyObject *target, PyObject *holder);

/* handles.c */
bool start_tokens(void);
PyObject *box_of(PyObject *token);

/* c_kind.c */
bool expect_layout(PyObject *value);
PyObject *load(Layout *layout, uintptr_t address, PyObject *holder);

/* numbers.c. A store gives false, with no error, unless all of the value is numbers that fit. */
PyObject *load_number(const Layout *layout, const void *place);
bool store_number(const Layout *layout, void *place, PyObject *value);
bool store_numbers(Layout *layout, char *place, PyObject *value); /* It may fail half way. */
size_t store_items(Layout *item, char *place, PyObject *list);    /* Gives how many it took. */
int load_numbers(Layout *item, const Span *temporary, PyObject *container); /* Copies back: 1, 0 if it cannot, or -1. */
Layout *field_of(Layout *record, PyObject *key, uintptr_t *address);

/* strings.c */
bool takes_texts(const Layout *pointer);
PyObject *copy_of_texts(Layout *array, PyObject *list); /* NULL, with no error, unless all of it is strings. */
bool load_texts(Layout *item, const Span *copy, PyObject *list, PyObject *const *held, Py_ssize_t held_count);
bool linger(PyObject *recent, PyObject *memory, size_t size);

/* pointers.c */
Span *accepted_span(Layout *layout, PyObject *value);
PyObject *temporary_for(Layout *pointer, PyObject *value); /* NULL, with no error, for what is unusual. */

#endif
