/* Functions, the cells that hold the variables they share, and finding what to call.
 *
 * A call is `entry(f, n)(a, b, ...)`: the second step goes from Python code to Python code, off the C stack. */
#include "values.h"

/* An object's `call` may be another such object; this many in a row are taken for a circle. */
#define MOST_FORWARDED_CALLS 1000

static PyObject *function_entry(Function *function, Py_ssize_t count) {
    Routine *routine = function->routine;
    if (count < routine->least || count > routine->most) return PyMethod_New(routine->other, (PyObject *)function);
    return node_of(function)->count ? PyMethod_New(routine->body, (PyObject *)function) : Py_NewRef(routine->body);
}

static bool has_members(PyObject *value) {
    return Py_IS_TYPE(value, &ObjectType) || (Py_IS_TYPE(value, &BoxType) && node_of(value)->flags & NODE_EXPOSED);
}

/* The value that a call of `callee` really calls. */
static PyObject *forward(PyObject *callee) {
    Py_INCREF(callee);
    for (int steps = 0; has_members(callee); steps++) {
        PyObject *member = steps < MOST_FORWARDED_CALLS ? object_get((Object *)callee, names.call)
                                                        : PyErr_Format(PyExc_RecursionError, "call");
        if (member == Py_None) {
            Py_DECREF(member);
            break;
        }
        Py_SETREF(callee, member);
        if (!callee) break;
    }
    return callee;
}

PyObject *entry_point(PyObject *callee, Py_ssize_t count) {
    if (Py_IS_TYPE(callee, &FunctionType)) return function_entry((Function *)callee, count);
    if (!(callee = forward(callee))) return NULL;
    PyObject *entry = Py_IS_TYPE(callee, &FunctionType) ? function_entry((Function *)callee, count)
                                                        : PyObject_CallFunction(hooks.entry_other, "On", callee, count);
    Py_DECREF(callee);
    return entry;
}

PyObject *call_value(PyObject *callee, PyObject *arguments, PyObject *keywords) {
    if (keywords && PyDict_GET_SIZE(keywords)) return PyErr_Format(PyExc_TypeError, "pass named arguments as an object");
    PyObject *entry = has_stack_room() ? entry_point(callee, PyTuple_GET_SIZE(arguments)) : NULL;
    PyObject *result = entry ? PyObject_Call(entry, arguments, NULL) : NULL;
    Py_XDECREF(entry);
    return result;
}

ONE_ARGUMENT(entry0, callee) { return entry_point(callee, 0); }
ONE_ARGUMENT(entry1, callee) { return entry_point(callee, 1); }
ONE_ARGUMENT(entry2, callee) { return entry_point(callee, 2); }
ONE_ARGUMENT(entry3, callee) { return entry_point(callee, 3); }

FASTCALL(entry) { return expect_count("entry", count, 2, 2) ? entry_point(arguments[0], index_from(arguments[1])) : NULL; }

FASTCALL(entry_with_outs) {
    if (!expect_count("entry_with_outs", count, 2, 2)) return NULL;
    PyObject *callee = arguments[0];
    if (Py_IS_TYPE(callee, &FunctionType) && ((Function *)callee)->routine->takes_outs)
        return function_entry((Function *)callee, index_from(arguments[1]));
    return PyObject_Vectorcall(hooks.entry_for_addresses, arguments, 2, NULL);
}

FASTCALL(make_function) {
    if (!expect_count("make_function", count, 1, PY_SSIZE_T_MAX) || !expect_type(arguments[0], &RoutineType)) return NULL;
    Routine *routine = (Routine *)arguments[0];
    Py_ssize_t slots = PyTuple_GET_SIZE(routine->captured);
    if (!expect_count("make_function", count, slots + 1, slots + 1)) return NULL;
    Function *function = new_value(&FunctionType, sizeof(Function), slots, 0);
    if (!function) return NULL;
    Node *node = node_of(function);
    function->routine = (Routine *)Py_NewRef(routine);
    for (Py_ssize_t i = 0; i < slots; i++) slot_fill(node, node->links + i, arguments[i + 1]);
    node->count = slots;
    return (PyObject *)function;
}

ONE_ARGUMENT(routine_of, function) {
    return expect_type(function, &FunctionType) ? Py_NewRef(((Function *)function)->routine) : NULL;
}

/* Stands for a function in the frame of a thread, without pinning it. Whoever made it holds the function by a link. */
typedef struct {
    PyObject_HEAD
    PyObject *function;
} Loan;

ONE_ARGUMENT(lend, function) {
    Loan *loan = expect_type(function, &FunctionType) ? PyObject_New(Loan, &LoanType) : NULL;
    if (loan) loan->function = function;
    return (PyObject *)loan;
}

ONE_ARGUMENT(recall, loan) {
    if (!expect_type(loan, &LoanType)) return NULL;
    ((Loan *)loan)->function = Py_None;
    Py_RETURN_NONE;
}

static Link *captured_slot(PyObject *function, PyObject *position) {
    if (Py_IS_TYPE(function, &LoanType)) function = ((Loan *)function)->function;
    if (!Py_IS_TYPE(function, &FunctionType) && !expect_type(function, &FunctionType)) return NULL;
    size_t index = index_from(position);
    if (index < node_of(function)->count) return node_of(function)->links + index;
    return (Link *)PyErr_Format(PyExc_IndexError, "no such captured variable");
}

static PyObject *read_cell(Node *cell, PyObject *name) {
    return slot_peek(cell->links) ? slot_get(cell->links) : PyObject_CallOneArg(hooks.read_unset, name);
}

FASTCALL(captured) {
    if (count != 2 && !expect_count("captured", count, 2, 2)) return NULL;
    Link *slot = captured_slot(arguments[0], arguments[1]);
    if (!slot || !holds_cell(slot)) return slot ? slot_get(slot) : NULL;
    Function *function = (Function *)value_of(slot->parent);
    return read_cell(slot->child, PyTuple_GET_ITEM(function->routine->captured, slot - node_of(function)->links));
}

FASTCALL(captured_cell) {
    Link *slot = expect_count("captured_cell", count, 2, 2) ? captured_slot(arguments[0], arguments[1]) : NULL;
    return slot ? slot_get(slot) : NULL;
}

FASTCALL(set_captured) {
    if (count != 3 && !expect_count("set_captured", count, 3, 3)) return NULL;
    Link *slot = captured_slot(arguments[0], arguments[1]);
    if (!slot) return NULL;
    if (!holds_cell(slot)) return PyErr_Format(PyExc_TypeError, "that was captured by value");
    slot_set(slot->child, slot->child->links, arguments[2]);
    return Py_NewRef(arguments[2]);
}

FASTCALL(make_cell) {
    if (count > 1 && !expect_count("make_cell", count, 0, 1)) return NULL;
    Value *cell = new_value(&CellType, sizeof(Value), 1, NODE_PLUMBING | NODE_CELL);
    if (!cell) return NULL;
    *cell->node.links = (Link){.value = NULL, .parent = NULL};
    if (count) slot_fill(&cell->node, cell->node.links, arguments[0]);
    cell->node.count = 1;
    return (PyObject *)cell;
}

FASTCALL(cell_or) {
    if (!expect_count("cell_or", count, 2, 2) || !expect_type(arguments[0], &CellType)) return NULL;
    Link *slot = node_of(arguments[0])->links;
    return slot_peek(slot) ? slot_get(slot) : Py_NewRef(arguments[1]);
}

/* Any attribute of a cell is its content; compiled code uses the variable's name, for when it is still unset. */
static PyObject *cell_get(PyObject *cell, PyObject *name) { return read_cell(node_of(cell), name); }

static int cell_set(PyObject *cell, PyObject *Py_UNUSED(name), PyObject *value) {
    slot_set(node_of(cell), node_of(cell)->links, value ? value : Py_None);
    return 0;
}

static PyObject *new_routine(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    static char *words[] = {"name", "parameters", "body", "other", "least", "most", "captured", "info", "takes_outs", NULL};
    PyObject *name, *parameters, *body, *other, *captured = NULL, *info = Py_None;
    Py_ssize_t least, most;
    int takes_outs = 0;
    if (!PyArg_ParseTupleAndKeywords(arguments, keywords, "UO!OOnn|O!Op", words, &name, &PyTuple_Type, &parameters, &body,
                                     &other, &least, &most, &PyTuple_Type, &captured, &info, &takes_outs))
        return NULL;
    Routine *routine = (Routine *)type->tp_alloc(type, 0);
    if (!routine) return NULL;
    routine->name = Py_NewRef(name);
    routine->parameters = Py_NewRef(parameters);
    routine->body = Py_NewRef(body);
    routine->other = Py_NewRef(other);
    routine->captured = captured ? Py_NewRef(captured) : PyTuple_New(0);
    routine->info = Py_NewRef(info);
    routine->least = least;
    routine->most = most;
    routine->takes_outs = (char)takes_outs;
    return (PyObject *)routine;
}

static void routine_dealloc(PyObject *self) {
    Routine *routine = (Routine *)self;
    PyObject *held[] = {routine->name, routine->parameters, routine->body, routine->other, routine->captured, routine->info};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(held); i++) Py_DECREF(held[i]);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef routine_fields[] = {
    MEMBER(Routine, name, T_OBJECT_EX, READONLY),
    MEMBER(Routine, parameters, T_OBJECT_EX, READONLY),
    MEMBER(Routine, body, T_OBJECT_EX, READONLY),
    MEMBER(Routine, captured, T_OBJECT_EX, READONLY),
    MEMBER(Routine, info, T_OBJECT_EX, READONLY),
    MEMBER(Routine, least, T_PYSSIZET, READONLY),
    MEMBER(Routine, most, T_PYSSIZET, READONLY),
    MEMBER(Routine, takes_outs, T_BOOL, READONLY),
    MEMBERS_END,
};

PyTypeObject RoutineType = {
    NAMED_TYPE("Routine", Routine),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = new_routine,
    .tp_dealloc = routine_dealloc,
    .tp_members = routine_fields,
};

PyTypeObject FunctionType = {VALUE_TYPE("Function", Function)};

PyTypeObject LoanType = {
    NAMED_TYPE("Loan", Loan),
    .tp_flags = Py_TPFLAGS_DEFAULT,
};

PyTypeObject CellType = {
    NAMED_TYPE("Cell", Value),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_dealloc = value_dealloc,
    .tp_getattro = cell_get,
    .tp_setattro = cell_set,
};

PyMethodDef function_functions[] = {
    EXPORT("entry0", entry0, METH_O),
    EXPORT("entry1", entry1, METH_O),
    EXPORT("entry2", entry2, METH_O),
    EXPORT("entry3", entry3, METH_O),
    EXPORT("entry", entry, METH_FASTCALL),
    EXPORT("entry_with_outs", entry_with_outs, METH_FASTCALL),
    EXPORT("make_function", make_function, METH_FASTCALL),
    EXPORT("routine_of", routine_of, METH_O),
    EXPORT("lend", lend, METH_O),
    EXPORT("recall", recall, METH_O),
    EXPORT("captured", captured, METH_FASTCALL),
    EXPORT("captured_cell", captured_cell, METH_FASTCALL),
    EXPORT("set_captured", set_captured, METH_FASTCALL),
    EXPORT("make_cell", make_cell, METH_FASTCALL),
    EXPORT("cell_or", cell_or, METH_FASTCALL),
    EXPORTS_END,
};
