/* The base of the kinds of C types: what the fast paths need to know of each. */
#include "ffi.h"

bool expect_layout(PyObject *value) { return PyObject_TypeCheck(value, &LayoutType) || expect_type(value, &LayoutType); }

Layout *first_layout(const char *function, PyObject *const *arguments, Py_ssize_t count, Py_ssize_t wanted) {
    return expect_count(function, count, wanted, wanted) && expect_layout(arguments[0]) ? (Layout *)arguments[0] : NULL;
}

PyObject *load(Layout *layout, uintptr_t address, PyObject *holder) {
    if (is_number(layout)) return load_number(layout, (void *)address);
    if (layout->form == POINTER) return stored_pointer(layout, address, holder);
    return view_of(layout, address, holder);
}

#define METHOD(name) static PyObject *name(Layout *self, PyObject *const *arguments, Py_ssize_t count)

METHOD(read_value) {
    uintptr_t address = expect_count("read", count, 2, 2) ? address_from(arguments[0]) : 0;
    return PyErr_Occurred() ? NULL : load(self, address, arguments[1]);
}

METHOD(copy_fields) {
    uintptr_t address = expect_count("copy_fields", count, 2, 2) ? address_from(arguments[0]) : 0;
    return PyErr_Occurred() ? NULL : plain_record(self, address, arguments[1]);
}

METHOD(write_numbers) {
    uintptr_t address = expect_count("write_numbers", count, 2, 2) ? address_from(arguments[0]) : 0;
    return PyErr_Occurred() ? NULL : PyBool_FromLong(fill(self, (char *)address, arguments[1], NULL));
}

METHOD(write_items) {
    if (!expect_count("write_items", count, 2, 2) || !expect_type(arguments[1], &ListType)) return NULL;
    char *place = (char *)address_from(arguments[0]);
    return PyErr_Occurred() ? NULL : PyLong_FromSize_t(fill_items(self, place, arguments[1], NULL));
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
    Py_XDECREF(layout->twin);
    for (size_t i = 0; i < KNOWN_FIELDS; i++) Py_XDECREF(layout->known_fields[i].name);
    Py_XDECREF(layout->marked);
    Py_XDECREF(layout->pointers);
    Py_XDECREF(layout->field_names);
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
    MEMBER(Layout, twin, T_OBJECT, 0),
    MEMBER(Layout, row, T_OBJECT, 0),
    MEMBER(Layout, marked, T_OBJECT, 0),
    MEMBER(Layout, pointers, T_OBJECT, 0),
    MEMBER(Layout, field_names, T_OBJECT, 0),
    MEMBER(Layout, shift, T_UBYTE, 0),
    MEMBER(Layout, width, T_UBYTE, 0),
    MEMBER(Layout, is_open_ended, T_BOOL, 0),
    MEMBER(Layout, places, T_OBJECT_EX, READONLY),
    MEMBER(Layout, accepted, T_OBJECT_EX, READONLY),
    MEMBER(Layout, is_const, T_BOOL, 0),
    MEMBER(Layout, holds_bytes, T_BOOL, 0),
    MEMBERS_END,
};

static PyMethodDef layout_methods[] = {
    EXPORT("read", read_value, METH_FASTCALL),
    EXPORT("copy_fields", copy_fields, METH_FASTCALL),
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
