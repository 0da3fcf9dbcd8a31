/* Loans: how running code reaches the variables that it shares, without pinning what holds them.
 *
 * `loan[i]` is variable i of a function, or of a compact object that a method runs on. Each routine keeps its last
 * entry point, a Python method that binds its body to a loan, so a call allocates nothing. If the collector finds
 * unreachable what is on loan to running code, the loan takes hold of the function after all. */
#include "calls.h"

/* Recursion over many objects makes and frees loans all the time. */
#define MOST_SPARE_LOANS 64

static Loan *spare_loans;
static int spare_count;

static Loan **loans_of(Node *node) {
    PyObject *value = value_of(node);
    return Py_IS_TYPE(value, &FunctionType) ? &((Function *)value)->loans : &((Instance *)value)->loans;
}

static void unlist(Loan *loan) {
    if (loan->back) *loan->back = loan->next;
    if (loan->back && loan->next) loan->next->back = loan->back;
    loan->back = NULL;
    loan->node = NULL;
    loan->limit = 0;
}

static void point(Loan *loan, Node *node, int method) {
    Loan **first = loans_of(node);
    loan->node = node;
    loan->limit = node->flags & NODE_COMPACT ? ((Instance *)value_of(node))->blueprint->field_count : node->count;
    loan->method = method;
    loan->next = *first;
    loan->back = first;
    if (loan->next) loan->next->back = &loan->next;
    *first = loan;
    node->flags |= NODE_LENT;
}

Loan *new_loan(Node *node, PyObject *names, int method, bool pins) {
    Loan *loan = spare_loans;
    if (loan) spare_loans = loan->next, spare_count--;
    else if (!(loan = PyObject_Malloc(sizeof(Loan)))) return (Loan *)PyErr_NoMemory();
    PyObject_Init((PyObject *)loan, &LoanType);
    loan->names = Py_NewRef(names);
    loan->held = pins ? pin(node) : NULL;
    loan->kept = NULL;
    loan->instance = NULL;
    point(loan, node, method);
    return loan;
}

static void loan_dealloc(PyObject *self) {
    Loan *loan = (Loan *)self;
    if (loan->instance) end_construction(loan);
    PyObject *held = loan->held, *instance = (PyObject *)loan->instance;
    unlist(loan);
    Py_DECREF(loan->names);
    if (spare_count == MOST_SPARE_LOANS) PyObject_Free(loan);
    else loan->next = spare_loans, spare_loans = loan, spare_count++;
    Py_XDECREF(held);
    Py_XDECREF(instance);
}

void forget_entry(PyObject **kept) {
    if (*kept) ((Loan *)PyMethod_GET_SELF(*kept))->kept = NULL;
    Py_CLEAR(*kept);
}

PyObject *new_lent_entry(Routine *routine, Manner manner, Node *node, int method, bool pins) {
    PyObject **kept = routine->entries + manner;
    /* What a destructor starts may outlast it, and only a pin tells the collector that. */
    pins |= node->flags & NODE_DOOMED;
    Loan *last = *kept && !pins ? (Loan *)PyMethod_GET_SELF(*kept) : NULL;
    if (last && is_idle(last)) {
        unlist(last);
        point(last, node, method);
        return Py_NewRef(*kept);
    }
    Loan *loan = new_loan(node, routine->captured, method, pins);
    PyObject *entry = loan ? PyMethod_New(routine->bodies[manner], (PyObject *)loan) : NULL;
    if (entry && !loan->held) {
        forget_entry(kept);
        *kept = Py_NewRef(entry);
        loan->kept = kept;
    }
    Py_XDECREF(loan);
    return entry;
}

void move_loan(Loan *loan, PyObject *holder) {
    bool is_wanted = !is_idle(loan);
    unlist(loan);
    if (!is_wanted) return;
    loan->node = node_of(holder);
    loan->limit = loan->node->count;
    Py_XSETREF(loan->held, pin(loan->node));
    if (loan->kept) forget_entry(loan->kept);
}

static Loan *first_in_use(Node *node) {
    Loan *loan = *loans_of(node);
    while (loan && (loan->method == LENT_BY_THREAD || is_idle(loan))) loan = loan->next;
    return loan;
}

bool heap_host_is_in_use(Node *node) { return first_in_use(node); }

void heap_host_hold(Node *node) {
    /* Of an object, its running methods hold only what they capture; all of it, if there is no memory to part that. */
    PyObject *type, *error, *traceback, *value = pin(node);
    PyErr_Fetch(&type, &error, &traceback);
    if (node->flags & NODE_COMPACT) unfold((Object *)value);
    for (Loan *loan = *loans_of(node); loan; loan = loan->next) {
        if (loan->method == LENT_BY_THREAD || loan->held || is_idle(loan)) continue;
        loan->held = Py_NewRef(value);
        if (loan->kept) forget_entry(loan->kept);
    }
    PyErr_Restore(type, error, traceback);
    Py_DECREF(value);
}

void end_loans(Node *node) {
    for (Loan **first = loans_of(node); *first;) unlist(*first);
}

static inline Py_ssize_t position_from(PyObject *position) {
#if PY_VERSION_HEX < 0x030C0000
    return Py_SIZE(position) * (Py_ssize_t)((PyLongObject *)position)->ob_digit[0];
#else
    return PyUnstable_Long_CompactValue((PyLongObject *)position);
#endif
}

/* A compact object has no slot for a method or for `self`. Unfolding it moves the loan to what has. */
static Py_NO_INLINE Link *slot_after_unfolding(Loan *loan, Py_ssize_t index) {
    if (!loan->node) return (Link *)PyErr_Format(PyExc_ReferenceError, "this function is gone");
    return unfold((Object *)value_of(loan->node)) ? loan->node->links + index : NULL;
}

static inline Link *variable_slot(Loan *loan, Py_ssize_t index) {
    if ((size_t)index < loan->limit) return loan->node->links + index;
    return index < 0 && loan->node ? loan->node->links + loan->node->count + index : slot_after_unfolding(loan, index);
}

static bool is_self(Loan *loan, Py_ssize_t index) {
    if (index < (Py_ssize_t)loan->limit || !loan->node || !(loan->node->flags & NODE_COMPACT)) return false;
    return (size_t)index == self_index(((Instance *)value_of(loan->node))->blueprint);
}

static Py_NO_INLINE PyObject *unusual_variable(Loan *loan, Py_ssize_t index) {
    if (is_self(loan, index)) return pin(loan->node);
    if (!variable_slot(loan, index)) return NULL;
    Link *slot = usual_slot(loan, index);
    if (slot->value) return slot_get(slot);
    Py_ssize_t place = index < 0 ? PyTuple_GET_SIZE(loan->names) + index : index;
    return PyObject_CallOneArg(hooks.read_unset, PyTuple_GET_ITEM(loan->names, place));
}

inline __attribute__((always_inline)) PyObject *variable_at(Loan *loan, Py_ssize_t index) {
    Link *slot = usual_slot(loan, index);
    return slot && slot->value ? slot_get(slot) : unusual_variable(loan, index);
}

bool set_variable(Loan *loan, Py_ssize_t index, PyObject *value) {
    Link *slot = variable_slot(loan, index);
    if (slot) member_set(loan->node, slot, value);
    return slot;
}

Link *loan_content(PyObject *loan, PyObject *position) { return usual_slot((Loan *)loan, position_from(position)); }

static PyObject *get(PyObject *loan, PyObject *position) { return variable_at((Loan *)loan, position_from(position)); }

/* The name of an attribute is one character, whose code is this much more than the number of the variable. */
#define FIRST_VARIABLE_CODE 0x8000

static PyObject *get_by_code(PyObject *loan, PyObject *name) {
    if (PyUnicode_GET_LENGTH(name) != 1 || PyUnicode_KIND(name) != PyUnicode_2BYTE_KIND) return PyObject_GenericGetAttr(loan, name);
    return variable_at((Loan *)loan, *(Py_UCS2 *)((PyCompactUnicodeObject *)name + 1) - FIRST_VARIABLE_CODE);
}

static int set(PyObject *loan, PyObject *position, PyObject *value) {
    return set_variable((Loan *)loan, position_from(position), value) ? 0 : -1;
}

FASTCALL(lent_cell) {
    if (!expect_count("lent_cell", count, 2, 2) || !expect_type(arguments[0], &LoanType)) return NULL;
    Loan *loan = (Loan *)arguments[0];
    Py_ssize_t index = position_from(arguments[1]);
    /* Nothing assigns `self`, so any cell with the object in it will do. */
    if (is_self(loan, index)) return new_cell(value_of(loan->node));
    Link *slot = variable_slot(loan, index);
    return slot ? cell_in(loan->node, slot) : NULL;
}

ONE_ARGUMENT(lender_of, loan) {
    Node *node = Py_IS_TYPE(loan, &LoanType) ? ((Loan *)loan)->node : NULL;
    return node ? pin(node) : Py_NewRef(Py_None);
}

static PyMappingMethods variables = {.mp_subscript = get, .mp_ass_subscript = set};

PyTypeObject LoanType = {
    NAMED_TYPE("Loan", Loan),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_dealloc = loan_dealloc,
    .tp_getattro = get_by_code,
    .tp_as_mapping = &variables,
};

PyMethodDef loan_functions[] = {
    EXPORT("lent_cell", lent_cell, METH_FASTCALL),
    EXPORT("lender_of", lender_of, METH_O),
    EXPORTS_END,
};
