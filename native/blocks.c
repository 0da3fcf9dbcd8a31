/* Finding, by an address that came from C, the memory of Rune's or the owned value that it leads into.
 *
 * Only what a pointer in memory has led to is listed. A listing waits in a queue until the next search, so a block
 * that comes and goes between two searches never costs a place in the tree. */
#include "ffi/ffi.h"

#include <search.h>

/* A stretch of memory, and the boxes that stand for it: there can be many views of one string. */
typedef struct {
    uintptr_t low, high;
    struct Listing *first;
} Stretch;

typedef struct Listing {
    PyObject *box;
    Stretch *stretch; /* NULL while it is in the queue. */
    struct Listing *next, **back;
} Listing;

static Listing *queue;
static void *tree;

/* Stretches that overlap count as one. */
static int compare(const void *left, const void *right) {
    const Stretch *one = left, *other = right;
    return one->high < other->low ? -1 : other->high < one->low;
}

static void put_in(Listing **list, Listing *listing) {
    listing->back = list;
    if ((listing->next = *list)) listing->next->back = &listing->next;
    *list = listing;
}

static void take_out(Listing *listing) {
    if ((*listing->back = listing->next)) listing->next->back = listing->back;
}

bool list_block(PyObject *target) {
    PyObject *box = is_runes(span_of(target)) ? whole_of(target) : owned_behind(target);
    if (!box || span_of(box)->listing) return true;
    Listing *listing = span_of(box)->listing = PyMem_Malloc(sizeof(Listing));
    if (!listing) return PyErr_NoMemory();
    *listing = (Listing){.box = box};
    put_in(&queue, listing);
    return true;
}

void unlist_block(PyObject *box) {
    Listing *listing = span_of(box)->listing;
    if (!listing || listing->box != box) return;
    span_of(box)->listing = NULL;
    take_out(listing);
    if (listing->stretch && !listing->stretch->first) {
        tdelete(listing->stretch, &tree, compare);
        PyMem_Free(listing->stretch);
    }
    PyMem_Free(listing);
}

static Stretch stretch_of(PyObject *box) {
    Span *span = span_of(box);
    if (is_runes(span)) return (Stretch){span->low, span->high, NULL};
    return (Stretch){span->address, span->address + Py_MAX(owned_size(box), 1) - 1, NULL};
}

static bool plant(Listing *listing) {
    Stretch *fresh = PyMem_Malloc(sizeof(Stretch));
    if (fresh) *fresh = stretch_of(listing->box);
    Stretch **found = fresh ? tsearch(fresh, &tree, compare) : NULL;
    if (!found || *found != fresh) PyMem_Free(fresh);
    if (!found) return false;
    take_out(listing);
    listing->stretch = *found;
    put_in(&listing->stretch->first, listing);
    return true;
}

PyObject *block_at(uintptr_t address) {
    while (queue && plant(queue)) continue;
    Stretch point = {address, address, NULL}, **found = tree ? tfind(&point, &tree, compare) : NULL;
    for (Listing *listing = found ? (*found)->first : NULL; listing; listing = listing->next) {
        Stretch own = stretch_of(listing->box);
        if (!compare(&point, &own) && !is_released(span_of(listing->box))) return listing->box;
    }
    return NULL;
}
