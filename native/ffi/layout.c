/* Numbers in C's memory, and selecting fields and items. Memory may be unaligned, so all access is by memcpy. */
#include "ffi.h"

#if PY_BIG_ENDIAN
#error "Narrow integers are read as the low bytes of a wide one."
#endif

bool expect_layout(PyObject *value) { return PyObject_TypeCheck(value, &LayoutType) || expect_type(value, &LayoutType); }

/* Each case has a constant size, which the compiler turns into one move. */
static inline void copy_scalar(void *to, const void *from, Py_ssize_t size) {
    switch (size) {
    case 1: memcpy(to, from, 1); break;
    case 2: memcpy(to, from, 2); break;
    case 4: memcpy(to, from, 4); break;
    default: memcpy(to, from, 8);
    }
}

static PyObject *load_number(const Layout *layout, const void *place) {
    union {
        uint64_t bits;
        float single;
        double wide;
    } cell = {0};
    copy_scalar(&cell, place, layout->size);
    int unused = 64 - 8 * layout->size;
    switch (layout->form) {
    case SIGNED: return PyLong_FromLongLong((int64_t)(cell.bits << unused) >> unused);
    case UNSIGNED: return PyLong_FromUnsignedLongLong(cell.bits);
    case BOOLEAN: return PyBool_FromLong(cell.bits != 0);
    default: return PyFloat_FromDouble(layout->size == sizeof(float) ? cell.single : cell.wide);
    }
}

PyObject *load(Layout *layout, uintptr_t address, PyObject *holder) {
    if (is_number(layout)) return load_number(layout, (void *)address);
    if (layout->form == POINTER) return stored_pointer(layout, address, holder);
    return view_of(layout, address, holder);
}

static bool store_integer(const Layout *layout, void *place, PyObject *value) {
    int overflow, unused = 64 - 8 * layout->size;
    int64_t integer = PyLong_AsLongLongAndOverflow(value, &overflow);
    uint64_t bits = integer;
    if (overflow > 0 && layout->form == UNSIGNED && !unused) {
        bits = PyLong_AsUnsignedLongLong(value);
        if (PyErr_Occurred()) return PyErr_Clear(), false;
    } else if (layout->form == SIGNED) {
        if (overflow || (int64_t)(bits << unused) >> unused != integer) return false;
    } else if (integer < 0 || bits > (layout->form == BOOLEAN ? 1 : UINT64_MAX >> unused)) {
        return false;
    }
    copy_scalar(place, &bits, layout->size);
    return true;
}

/* False, with nothing written and no error, unless the value is a number that fits. */
bool store_number(const Layout *layout, void *place, PyObject *value) {
    if (layout->form != FLOAT) return is_number(layout) && PyLong_Check(value) && store_integer(layout, place, value);
    if (!PyFloat_Check(value) && !PyLong_Check(value)) return false;
    double wide = PyLong_Check(value) ? PyLong_AsDouble(value) : PyFloat_AS_DOUBLE(value);
    if (wide == -1.0 && PyErr_Occurred()) return PyErr_Clear(), false;
    float single = (float)wide;
    copy_scalar(place, layout->size == sizeof single ? (void *)&single : &wide, layout->size);
    return true;
}

static Layout *field_of(Layout *record, PyObject *name, uintptr_t *address) {
    PyObject *place = record->form == RECORD ? PyDict_GetItemWithError(record->places, name) : NULL;
    if (!place) return NULL;
    *address += PyLong_AsSsize_t(PyTuple_GET_ITEM(place, 1));
    return (Layout *)PyTuple_GET_ITEM(place, 0);
}

/* As store_number, and also for an object of such numbers, or of such objects. It may fail half way. */
bool store_numbers(Layout *layout, char *place, PyObject *value) {
    if (layout->form != RECORD) return store_number(layout, place, value);
    Shape *shape = Py_IS_TYPE(value, &ObjectType) ? ((Object *)value)->shape : NULL;
    for (Py_ssize_t i = 0; shape && i < PyTuple_GET_SIZE(shape->keys); i++) {
        uintptr_t address = (uintptr_t)place;
        Layout *field = field_of(layout, PyTuple_GET_ITEM(shape->keys, i), &address);
        if (!field || !store_numbers(field, (char *)address, slot_peek(node_of(value)->links + i))) return false;
    }
    return shape != NULL;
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
    PyObject *place = PyObject_CallMethodObjArgs((PyObject *)layout, ffi_names.locate, box, key, NULL);
    found = place && PyArg_ParseTuple(place, "O!k", &LayoutType, &found, address) ? (Layout *)Py_NewRef(found) : NULL;
    Py_XDECREF(place);
    return found;
}

static bool takes_box(const char *method, PyObject *const *arguments, Py_ssize_t count, Py_ssize_t wanted) {
    return expect_count(method, count, wanted, wanted) && (span_of(arguments[0]) || expect_type(arguments[0], &SpanType));
}

#define METHOD(name) static PyObject *name(Layout *self, PyObject *const *arguments, Py_ssize_t count)

METHOD(get) {
    if (!takes_box("get", arguments, count, 2)) return NULL;
    PyObject *box = arguments[0], *key = arguments[1];
    bool is_counted = self->form == ARRAY && span_of(box)->count >= 0 && PyUnicode_Check(key);
    if (is_counted && PyUnicode_Compare(key, names.count) == 0) return PyLong_FromSsize_t(span_of(box)->count);
    uintptr_t address;
    Layout *found = locate(self, box, key, &address);
    if (!found) return NULL;
    PyObject *value = found->form == OTHER ? PyObject_CallMethod((PyObject *)found, "read", "kO", address, box)
                                           : load(found, address, box);
    Py_DECREF(found);
    return value;
}

METHOD(set) {
    if (!takes_box("set", arguments, count, 3)) return NULL;
    PyObject *box = arguments[0], *key = arguments[1], *value = arguments[2];
    uintptr_t address;
    Layout *found = locate(self, box, key, &address);
    if (!found) return NULL;
    bool stored = !found->is_const && !span_of(box)->frozen && store_number(found, (void *)address, value);
    PyObject *done = stored ? Py_NewRef(Py_None)
                            : PyObject_CallMethod((PyObject *)self, "assign", "OOOkO", box, key, found, address, value);
    Py_DECREF(found);
    return done;
}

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
    if (PyErr_Occurred()) return NULL;
    Node *items = node_of(arguments[1]);
    size_t done = 0;
    while (done < items->count && store_numbers(self, place + done * self->size, slot_peek(items->links + done))) done++;
    return PyLong_FromSize_t(done);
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
    Py_XDECREF(layout->places);
    Py_XDECREF(layout->accepted);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef layout_members[] = {
    MEMBER(Layout, size, T_PYSSIZET, READONLY),    MEMBER(Layout, length, T_PYSSIZET, READONLY),
    MEMBER(Layout, target, T_OBJECT, READONLY),    MEMBER(Layout, places, T_OBJECT_EX, READONLY),
    MEMBER(Layout, is_const, T_BOOL, 0),           MEMBER(Layout, takes_text, T_BOOL, 0),
    MEMBER(Layout, accepted, T_OBJECT_EX, READONLY), MEMBERS_END,
};

static PyMethodDef layout_methods[] = {
    EXPORT("get", get, METH_FASTCALL),
    EXPORT("set", set, METH_FASTCALL),
    EXPORT("read", read_value, METH_FASTCALL),
    EXPORT("write_numbers", write_numbers, METH_FASTCALL),
    EXPORT("write_items", write_items, METH_FASTCALL),
    EXPORTS_END,
};

PyTypeObject LayoutType = {
    .ob_base = PyVarObject_HEAD_INIT(NULL, 0).tp_name = "rune._native.Layout",
    .tp_basicsize = sizeof(Layout),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = PyType_GenericNew,
    .tp_init = start_layout,
    .tp_dealloc = layout_dealloc,
    .tp_members = layout_members,
    .tp_methods = layout_methods,
};
