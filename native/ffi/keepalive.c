/* Pointers in C's memory, and the links by which they keep alive what they lead to. */
#include "ffi.h"

/* Holds what was stored into memory whose life Rune cannot follow, until something else is stored there. */
static PyObject *kept_for_c;

/* What holds the values that are stored into the holder's memory. Borrowed, and maybe unpinned. */
static PyObject *keeper(PyObject *holder) {
    PyObject *found = kept_for_c;
    for (; holder && span_of(holder); holder = linked(holder, ffi_names.owner))
        if (span_of(holder)->block || span_of(holder)->owned) found = holder;
    return found;
}

/* The owned value that the holder is part of, or was reached from. */
static PyObject *owned_origin(PyObject *holder) {
    if (!span_of(holder)) return NULL;
    while (!span_of(holder)->owned && span_of(holder)->parent) holder = linked(holder, ffi_names.owner);
    return span_of(holder)->owned ? holder : linked(holder, ffi_names.origin);
}

static bool leads_into(PyObject *kept, uintptr_t address) {
    return span_of(kept)->address == address || surrounds(span_of(kept), address);
}

static uintptr_t pointer_in(uintptr_t place) {
    uintptr_t address;
    memcpy(&address, (void *)place, sizeof address);
    return address;
}

/* What the pointer at the place leads into and keeps alive. Borrowed; NULL, maybe with an error, if nothing.
 * C may have moved the pointers in Rune's memory, as qsort does, and then their links are made to follow. */
static PyObject *target_at(uintptr_t place, PyObject *holder) {
    PyObject *home = keeper(holder), *key = node_of(home)->count ? PyLong_FromSize_t(place) : NULL;
    PyObject *kept = key ? linked(home, key) : NULL;
    if (kept && span_of(kept) && !leads_into(kept, pointer_in(place)) && span_of(home) && span_of(home)->block) {
        PyObject *pinned = pin(node_of(home));
        PyObject *done = PyObject_CallMethodOneArg(((Box *)home)->kind, ffi_names.follow_pointers, pinned);
        Py_DECREF(pinned);
        kept = done ? linked(keeper(holder), key) : NULL;
        Py_XDECREF(done);
    }
    Py_XDECREF(key);
    return kept && span_of(kept) && leads_into(kept, pointer_in(place)) ? kept : NULL;
}

PyObject *stored_pointer(Layout *layout, uintptr_t place, PyObject *holder) {
    uintptr_t address = pointer_in(place);
    if (!address) Py_RETURN_NONE;
    if (surrounds(span_of(holder), address)) return view_of(layout, address, holder);
    PyObject *kept = target_at(place, holder);
    if (kept) return view_of(layout, address, kept);
    return PyErr_Occurred() ? NULL : with_link(view_of(layout, address, Py_None), ffi_names.origin, owned_origin(holder));
}

static bool is_mortal(const Span *span) {
    while (span && !span->low && !span->owned) span = span->parent;
    return span != NULL;
}

static bool keep(uintptr_t place, PyObject *target, PyObject *holder) {
    PyObject *home = keeper(holder), *key = PyLong_FromSize_t(place);
    if (home == kept_for_c && !is_mortal(span_of(target))) target = Py_None;
    bool is_kept = key && ((target == Py_None && !linked(home, key)) || object_set((Object *)home, key, target) == 0);
    Py_XDECREF(key);
    return is_kept;
}

bool store_pointer(uintptr_t place, PyObject *target, PyObject *holder) {
    if (!target_at(place, holder) && PyErr_Occurred()) return false;
    uintptr_t address = span_of(target) ? span_of(target)->address : 0;
    memcpy((void *)place, &address, sizeof address);
    return keep(place, target, holder);
}

static PyObject *apply_at(bool (*store)(uintptr_t, PyObject *, PyObject *), PyObject *const *arguments, Py_ssize_t count) {
    uintptr_t place = expect_count("a store", count, 3, 3) ? address_from(arguments[0]) : 0;
    return !PyErr_Occurred() && store(place, arguments[1], arguments[2]) ? Py_NewRef(Py_None) : NULL;
}

FASTCALL(point_at) { return apply_at(store_pointer, arguments, count); }
FASTCALL(keep_at) { return apply_at(keep, arguments, count); }

FASTCALL(target_at_) {
    uintptr_t place = expect_count("target_at", count, 2, 2) ? address_from(arguments[0]) : 0;
    PyObject *target = PyErr_Occurred() ? NULL : target_at(place, arguments[1]);
    return target ? pin(node_of(target)) : PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

FASTCALL(kept_at) {
    return expect_count("kept_at", count, 2, 2) ? object_get((Object *)keeper(arguments[1]), arguments[0]) : NULL;
}

bool start_keepalive(void) { return (kept_for_c = (PyObject *)new_object(NODE_UNCOUNTED)); }

PyMethodDef keepalive_functions[] = {
    EXPORT("point_at", point_at, METH_FASTCALL),
    EXPORT("keep_at", keep_at, METH_FASTCALL),
    EXPORT("target_at", target_at_, METH_FASTCALL),
    EXPORT("kept_at", kept_at, METH_FASTCALL),
    EXPORTS_END,
};
