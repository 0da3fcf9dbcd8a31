/* Choosing among the ways to call one macro or variadic function, by the sorts of the arguments. */
#include "ffi.h"

/* As for any other remembered answers: formats can be made without end. */
#define MOST_CHOICES 512

/* What decides the C type of a value that is given none. Two are equal where their parts are the same objects. */
typedef struct {
    PyObject *type, *detail;
    PyObject *variable, *place; /* For `&x`: the name if it has no value, and the kind of its address. */
    PyObject *text;             /* Where the very string decides, as a format does; otherwise NULL. */
} Sort;

typedef struct {
    PyObject *callee;
    Py_ssize_t count;
    Sort sorts[];
} Choice;

typedef struct {
    PyObject_HEAD
    vectorcallfunc call;
    PyObject *general;
    Choice **choices; /* The one that was used last comes first. */
    size_t count;
} Chooser;

/* False where more than this would decide. The parts are borrowed. */
static bool find_sort(PyObject *value, Sort *sort) {
    *sort = (Sort){(PyObject *)Py_TYPE(value), NULL, NULL, NULL, NULL};
    if (Py_IS_TYPE(value, &OutType)) {
        Out *out = (Out *)value;
        if (is_given(out->type) || !find_sort(out->value, sort)) return false;
        sort->variable = out->unset_name ? out->unset_name : Py_None;
        sort->place = out->place && span_of(out->place) ? ((Box *)out->place)->kind : NULL;
    } else if (PyLong_CheckExact(value)) {
        int overflow = 0;
        long integer = index_from(value);
        if (integer < 0) integer = PyLong_AsLongAndOverflow(value, &overflow);
        sort->detail = integer == (int)integer ? Py_False : Py_True;
        return !overflow;
    } else if (Py_IS_TYPE(value, &BoxType)) {
        Box *box = (Box *)value;
        sort->type = box->kind;
        if (!span_of(value)) sort->detail = box->data; /* A type. */
        return span_of(value) || PyObject_TypeCheck(box->data, &LayoutType);
    } else if (PyUnicode_Check(value)) {
        sort->detail = PyUnicode_GET_LENGTH(value) == 1 ? Py_True : Py_False;
    } else {
        return value == Py_None || PyLong_Check(value) || PyFloat_Check(value) || PyBytes_Check(value);
    }
    return true;
}

static bool suits(const Choice *choice, const Sort *sorts, PyObject *const *values, Py_ssize_t count) {
    if (choice->count != count) return false;
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *text = choice->sorts[i].text;
        if (memcmp(choice->sorts + i, sorts + i, offsetof(Sort, text))) return false;
        if (text && text != values[i] && PyUnicode_Compare(text, values[i])) return false;
    }
    return true;
}

static PyObject *callee_for(Chooser *chooser, PyObject *const *values, Py_ssize_t count) {
    Sort sorts[count + 1];
    for (Py_ssize_t i = 0; i < count; i++)
        if (!find_sort(values[i], sorts + i)) return chooser->general;
    for (size_t at = 0; at < chooser->count; at++) {
        Choice *choice = chooser->choices[at];
        if (!suits(choice, sorts, values, count)) continue;
        if (at) memmove(chooser->choices + 1, chooser->choices, at * sizeof choice);
        return (chooser->choices[0] = choice)->callee;
    }
    return chooser->general;
}

static PyObject *call(PyObject *self, PyObject *const *values, size_t flagged_count, PyObject *keywords) {
    PyObject *callee = Py_NewRef(callee_for((Chooser *)self, values, PyVectorcall_NARGS(flagged_count)));
    PyObject *result = PyObject_Vectorcall(callee, values, flagged_count, keywords);
    Py_DECREF(callee);
    return result;
}

static void hold_parts(Choice *choice, void (*hold)(PyObject *)) {
    for (Sort *sort = choice->sorts; sort < choice->sorts + choice->count; sort++) {
        PyObject *parts[] = {sort->type, sort->detail, sort->variable, sort->place, sort->text};
        for (size_t i = 0; i < Py_ARRAY_LENGTH(parts); i++) hold(parts[i]);
    }
    hold(choice->callee);
}

static void drop_last(Chooser *chooser) {
    Choice *choice = chooser->choices[--chooser->count];
    hold_parts(choice, Py_DecRef);
    PyMem_Free(choice);
}

static PyObject *remember(PyObject *self, PyObject *arguments) {
    Chooser *chooser = (Chooser *)self;
    PyObject *values, *spelled, *callee;
    if (!PyArg_ParseTuple(arguments, "O!OO", &PyTuple_Type, &values, &spelled, &callee)) return NULL;
    if (chooser->count == MOST_CHOICES) drop_last(chooser);
    Py_ssize_t count = PyTuple_GET_SIZE(values);
    Choice **choices = PyMem_Realloc(chooser->choices, (chooser->count + 1) * sizeof(Choice *));
    Choice *choice = choices ? PyMem_Malloc(sizeof(Choice) + count * sizeof(Sort)) : NULL;
    if (choices) chooser->choices = choices;
    if (!choice) return PyErr_NoMemory();
    bool is_known = true;
    for (Py_ssize_t i = 0; is_known && i < count; i++) {
        PyObject *value = PyTuple_GET_ITEM(values, i), *index = PyLong_FromSsize_t(i);
        is_known = index && find_sort(value, choice->sorts + i);
        bool is_spelled = is_known && PySequence_Contains(spelled, index) > 0;
        if (is_spelled && PyUnicode_Check(value)) choice->sorts[i].text = value;
        else if (is_spelled) is_known = Py_IS_TYPE(value, &BoxType) && !span_of(value);
        Py_XDECREF(index);
    }
    if (is_known) {
        choice->callee = callee;
        choice->count = count;
        hold_parts(choices[chooser->count++] = choice, Py_IncRef);
    } else {
        PyMem_Free(choice);
    }
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *new_chooser(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *general;
    Chooser *chooser = PyArg_ParseTuple(arguments, "O", &general) ? (Chooser *)type->tp_alloc(type, 0) : NULL;
    if (!chooser) return NULL;
    chooser->call = call;
    chooser->general = Py_NewRef(general);
    return (PyObject *)chooser;
}

static int visit_chooser(PyObject *self, visitproc visit, void *arg) {
    Chooser *chooser = (Chooser *)self;
    for (size_t i = 0; i < chooser->count; i++) Py_VISIT(chooser->choices[i]->callee);
    Py_VISIT(chooser->general);
    return 0;
}

static void chooser_dealloc(PyObject *self) {
    Chooser *chooser = (Chooser *)self;
    PyObject_GC_UnTrack(self);
    while (chooser->count) drop_last(chooser);
    PyMem_Free(chooser->choices);
    Py_DECREF(chooser->general);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef chooser_methods[] = {EXPORT("remember", remember, METH_VARARGS), EXPORTS_END};

PyTypeObject ChooserType = {
    NAMED_TYPE("Chooser", Chooser),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL | Py_TPFLAGS_HAVE_GC,
    .tp_vectorcall_offset = offsetof(Chooser, call),
    .tp_call = PyVectorcall_Call,
    .tp_new = new_chooser,
    .tp_traverse = visit_chooser,
    .tp_dealloc = chooser_dealloc,
    .tp_methods = chooser_methods,
};
