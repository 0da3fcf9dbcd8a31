/* The base of the kinds of C types: selecting fields and items, and moving pointers. */
#include "ffi.h"

bool expect_layout(PyObject *value) { return PyObject_TypeCheck(value, &LayoutType) || expect_type(value, &LayoutType); }

PyObject *load(Layout *layout, uintptr_t address, PyObject *holder) {
    if (is_number(layout)) return load_number(layout, (void *)address);
    if (layout->form == POINTER) return stored_pointer(layout, address, holder);
    return view_of(layout, address, holder);
}

static Layout *item_of(Layout *layout, const Span *span, PyObject *key, uintptr_t *address) {
    Py_ssize_t index = index_from(key), distance;
    if (!layout->target || index < 0 || (layout->form == ARRAY && (size_t)index >= (size_t)span->count)) return NULL;
    if (layout->target->size < 0 || __builtin_mul_overflow(index, layout->target->size, &distance)) return NULL;
    *address += distance;
    return layout->target;
}

/* The kind and the address of `box[key]`. Python's `locate` finds what this does not, or says what is wrong. */
static Layout *locate(Layout *layout, PyObject *box, PyObject *key, uintptr_t *address) {
    Span *span = span_of(box);
    *address = span->address;
    Layout *found = PyUnicode_CheckExact(key) ? field_of(layout->form == POINTER ? layout->target : layout, key, address)
                                              : item_of(layout, span, key, address);
    size_t size = found && found->size > 0 ? found->size : 0;
    if (found && span->low <= *address && *address <= span->high && size <= span->high - *address && !is_released(span))
        return (Layout *)Py_NewRef(found);
    if (!has_stack_room()) return NULL;
    PyObject *place = PyObject_CallMethodObjArgs((PyObject *)layout, ffi_names.locate, box, key, NULL);
    found = place && PyArg_ParseTuple(place, "O!k", &LayoutType, &found, address) ? (Layout *)Py_NewRef(found) : NULL;
    Py_XDECREF(place);
    return found;
}

PyObject *select_c(PyObject *box, PyObject *key) {
    Layout *layout = (Layout *)((Box *)box)->kind;
    bool is_counted = layout->form == ARRAY && span_of(box)->count >= 0 && PyUnicode_Check(key);
    if (is_counted && (key == names.count || PyUnicode_Compare(key, names.count) == 0))
        return PyLong_FromSsize_t(span_of(box)->count);
    uintptr_t address;
    Layout *found = locate(layout, box, key, &address);
    if (!found) return NULL;
    PyObject *value = found->form == OTHER ? PyObject_CallMethod((PyObject *)found, "read", "kO", address, box)
                                           : load(found, address, box);
    Py_DECREF(found);
    return value;
}

int store_c(PyObject *box, PyObject *key, PyObject *value) {
    Layout *layout = (Layout *)((Box *)box)->kind;
    uintptr_t address;
    Layout *found = locate(layout, box, key, &address);
    if (!found) return -1;
    bool is_writable = !found->is_const && !span_of(box)->frozen, is_done;
    if (is_writable && store_number(found, (void *)address, value)) {
        is_done = true;
    } else if (is_writable && found->form == POINTER && (value == Py_None || accepted_span(found, value))) {
        is_done = store_pointer(address, value, box);
    } else {
        PyObject *nothing = PyObject_CallMethod((PyObject *)layout, "assign", "OOOkO", box, key, found, address, value);
        is_done = nothing != NULL;
        Py_XDECREF(nothing);
    }
    Py_DECREF(found);
    return is_done ? 0 : -1;
}

PyObject *moved_c(PyObject *box, PyObject *distance, int direction) {
    Span *span = span_of(box);
    Layout *layout = span && PyLong_CheckExact(distance) && !is_released(span) ? (Layout *)((Box *)box)->kind : NULL;
    Layout *pointer = !layout || layout->form == POINTER ? layout : layout->sibling;
    if (!pointer || pointer->target->size <= 0) return NULL;
    int overflow;
    long items = PyLong_AsLongAndOverflow(distance, &overflow), bytes;
    uintptr_t address;
    if (overflow || __builtin_mul_overflow(items, direction * pointer->target->size, &bytes)) return NULL;
    return __builtin_add_overflow(span->address, bytes, &address) || !address ? NULL : view_of(pointer, address, box);
}

#define METHOD(name) static PyObject *name(Layout *self, PyObject *const *arguments, Py_ssize_t count)

METHOD(read_value) {
    uintptr_t address = expect_count("read", count, 2, 2) ? address_from(arguments[0]) : 0;
    return PyErr_Occurred() ? NULL : load(self, address, arguments[1]);
}

METHOD(write_numbers) {
    uintptr_t address = expect_count("write_numbers", count, 2, 2) ? address_from(arguments[0]) : 0;
    return PyErr_Occurred() ? NULL : PyBool_FromLong(store_numbers(self, (char *)address, arguments[1]));
}

METHOD(write_items) {
    if (!expect_count("write_items", count, 2, 2) || !expect_type(arguments[1], &ListType)) return NULL;
    char *place = (char *)address_from(arguments[0]);
    return PyErr_Occurred() ? NULL : PyLong_FromSize_t(store_items(self, place, arguments[1]));
}

static int start_layout(PyObject *self, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    static const char *const forms[] = {
        [OTHER] = "other", [VOID] = "void",       [SIGNED] = "signed", [UNSIGNED] = "unsigned", [BOOLEAN] = "boolean",
        [FLOAT] = "float", [POINTER] = "pointer", [RECORD] = "record", [ARRAY] = "array",
    };
    Layout *layout = (Layout *)self, *target = NULL;
    const char *form;
    layout->length = -1;
    if (!PyArg_ParseTuple(arguments, "snn|O!n", &form, &layout->size, &layout->align, &LayoutType, &target, &layout->length))
        return -1;
    for (layout->form = ARRAY; layout->form != OTHER && strcmp(form, forms[layout->form]);) layout->form--;
    Py_XSETREF(layout->target, (Layout *)Py_XNewRef(target));
    Py_XSETREF(layout->places, PyDict_New());
    Py_XSETREF(layout->accepted, PySet_New(NULL));
    return layout->places && layout->accepted ? 0 : -1;
}

static void layout_dealloc(PyObject *self) {
    Layout *layout = (Layout *)self;
    Py_XDECREF(layout->target);
    Py_XDECREF(layout->sibling);
    Py_XDECREF(layout->row);
    Py_XDECREF(layout->marked);
    Py_XDECREF(layout->places);
    Py_XDECREF(layout->accepted);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef layout_members[] = {
    MEMBER(Layout, size, T_PYSSIZET, READONLY),
    MEMBER(Layout, length, T_PYSSIZET, READONLY),
    MEMBER(Layout, field_count, T_PYSSIZET, 0),
    MEMBER(Layout, target, T_OBJECT, READONLY),
    MEMBER(Layout, sibling, T_OBJECT, 0),
    MEMBER(Layout, row, T_OBJECT, 0),
    MEMBER(Layout, marked, T_OBJECT, 0),
    MEMBER(Layout, is_flat, T_BOOL, 0),
    MEMBER(Layout, places, T_OBJECT_EX, READONLY),
    MEMBER(Layout, accepted, T_OBJECT_EX, READONLY),
    MEMBER(Layout, is_const, T_BOOL, 0),
    MEMBER(Layout, holds_bytes, T_BOOL, 0),
    MEMBERS_END,
};

static PyMethodDef layout_methods[] = {
    EXPORT("read", read_value, METH_FASTCALL),
    EXPORT("write_numbers", write_numbers, METH_FASTCALL),
    EXPORT("write_items", write_items, METH_FASTCALL),
    EXPORTS_END,
};

PyTypeObject LayoutType = {
    NAMED_TYPE("Layout", Layout),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = PyType_GenericNew,
    .tp_init = start_layout,
    .tp_dealloc = layout_dealloc,
    .tp_members = layout_members,
    .tp_methods = layout_methods,
};
