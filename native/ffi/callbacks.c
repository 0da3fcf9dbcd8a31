/* Calls from C: what cffi calls for a callback. No error leaves it; the C call that is waiting throws that. */
#include "ffi.h"

typedef struct {
    PyObject_HEAD
    PyObject *parameters; /* A tuple of layouts of numbers and pointers; None if `general` must convert. */
    Layout *result;
    PyObject *zero;    /* The result after an error. */
    PyObject *general; /* Takes the function and a tuple of cffi's arguments, and does all the rest. */
    PyObject *finish;  /* Converts a result that is no plain number. */
    PyObject *target;  /* The function, or the token of a box that links to it. */
    PyObject *home;    /* The thread that throws an error that no call was waiting for. */
} Receiver;

static PyObject *converted_arguments(PyObject *parameters, PyObject *raw) {
    PyObject *values = Py_NewRef(raw);
    for (Py_ssize_t i = 0; values && i < PyTuple_GET_SIZE(raw); i++) {
        Layout *layout = (Layout *)PyTuple_GET_ITEM(parameters, i);
        if (layout->form != POINTER) continue;
        if (values == raw) {
            Py_SETREF(values, PyTuple_New(PyTuple_GET_SIZE(raw)));
            if (!values) break;
            for (Py_ssize_t j = 0; j < PyTuple_GET_SIZE(raw); j++)
                PyTuple_SET_ITEM(values, j, Py_NewRef(PyTuple_GET_ITEM(raw, j)));
        }
        PyObject *pointer = pointer_among(layout, address_from(PyTuple_GET_ITEM(raw, i)), NULL, 0);
        if (!pointer || PyTuple_SetItem(values, i, pointer) < 0) Py_CLEAR(values);
    }
    return values;
}

static PyObject *run(Receiver *receiver, PyObject *function, PyObject *raw) {
    if (function == Py_None || receiver->parameters == Py_None)
        return PyObject_CallFunctionObjArgs(receiver->general, function, raw, NULL);
    PyObject *values = converted_arguments(receiver->parameters, raw);
    Py_ssize_t count = PyTuple_GET_SIZE(raw);
    PyObject *entry = values ? entry_point(function, count) : NULL;
    PyObject *result = entry ? PyObject_Vectorcall(entry, &PyTuple_GET_ITEM(values, 0), count, NULL) : NULL;
    uint64_t cell;
    if (result && (result == Py_None || receiver->result->form == VOID)) Py_SETREF(result, Py_NewRef(receiver->zero));
    else if (result && !store_number(receiver->result, &cell, result))
        Py_SETREF(result, PyObject_CallOneArg(receiver->finish, result));
    Py_XDECREF(entry);
    Py_XDECREF(values);
    return result;
}

static PyObject *attempt(Receiver *receiver, PyObject *raw) {
    if (!has_stack_room()) return NULL;
    PyObject *holder = PyLong_CheckExact(receiver->target) ? box_of(receiver->target) : NULL;
    PyObject *function = holder && holder != Py_None ? object_get((Object *)holder, ffi_names.function)
                                                     : Py_NewRef(holder ? holder : receiver->target);
    PyObject *result = function ? run(receiver, function, raw) : NULL;
    Py_XDECREF(function);
    Py_XDECREF(holder);
    return result;
}

static void put_aside(Receiver *receiver, Call *call) {
    PyObject *type, *failure, *traceback;
    PyErr_Fetch(&type, &failure, &traceback);
    PyErr_NormalizeException(&type, &failure, &traceback);
    if (traceback) PyException_SetTraceback(failure, traceback);
    if (call) call->failure = Py_NewRef(failure);
    else if (!PyDict_SetDefault(stray_failures, receiver->home, failure)) PyErr_Clear();
    Py_DECREF(type);
    Py_DECREF(failure);
    Py_XDECREF(traceback);
}

static PyObject *receive(PyObject *self, PyObject *raw, PyObject *Py_UNUSED(keywords)) {
    Receiver *receiver = (Receiver *)self;
    Call **running = &running_call, *call = *running;
    if (call ? call->failure : PyDict_GetItem(stray_failures, receiver->home)) return Py_NewRef(receiver->zero);
    *running = NULL;
    PyObject *result = attempt(receiver, raw);
    if (!result) put_aside(receiver, call);
    *running = call;
    return result ? result : Py_NewRef(receiver->zero);
}

static PyObject *new_receiver(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *parameters, *result, *zero, *general, *finish;
    if (!PyArg_ParseTuple(arguments, "OO!OOO", &parameters, &LayoutType, &result, &zero, &general, &finish)) return NULL;
    Receiver *receiver = (Receiver *)type->tp_alloc(type, 0);
    if (!receiver) return NULL;
    receiver->parameters = Py_NewRef(parameters);
    receiver->result = (Layout *)Py_NewRef(result);
    receiver->zero = Py_NewRef(zero);
    receiver->general = Py_NewRef(general);
    receiver->finish = Py_NewRef(finish);
    receiver->target = Py_NewRef(Py_None);
    receiver->home = Py_NewRef(Py_None);
    return (PyObject *)receiver;
}

static void receiver_dealloc(PyObject *self) {
    Receiver *it = (Receiver *)self;
    PyObject *held[] = {it->parameters, (PyObject *)it->result, it->zero, it->general, it->finish, it->target, it->home};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(held); i++) Py_XDECREF(held[i]);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef receiver_members[] = {
    MEMBER(Receiver, target, T_OBJECT_EX, 0),
    MEMBER(Receiver, home, T_OBJECT_EX, 0),
    MEMBERS_END,
};

PyTypeObject ReceiverType = {
    NAMED_TYPE("Receiver", Receiver),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_call = receive,
    .tp_new = new_receiver,
    .tp_dealloc = receiver_dealloc,
    .tp_members = receiver_members,
};
