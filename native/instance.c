/* The objects that `new` makes: building a compact one, and unfolding it. calls.h describes both forms. */
#include "calls.h"

static Blueprint no_members = {.serial = 1};
static uint64_t last_serial = 1;
static size_t compact_count;

static Link *private_slots(Instance *instance) {
    Node *node = node_of(instance);
    return node->links + node->count - instance->blueprint->private_count;
}

PyObject *constructor_of(PyObject *object) {
    if (is_compact(object)) return slot_get(private_slots((Instance *)object) - 1);
    List *annex = annex_of(object, false);
    PyObject *note = annex ? slot_peek(annex_slot(annex, ANNEX_NOTE)) : NULL;
    return note && Py_IS_TYPE(note, &FunctionType) ? pin(node_of(note)) : Py_NewRef(Py_None);
}

int method_named(Instance *instance, PyObject *key) {
    const Method *methods = instance->blueprint->methods;
    uint32_t i = 0, count = instance->methods_made;
    while (i < count && methods[i].key != key) i++;
    if (i == count && PyUnicode_Check(key) && !is_name(key))
        for (i = 0; i < count && !(methods[i].key && !PyUnicode_Compare(methods[i].key, key));) i++;
    return i < count && methods[i].step < instance->steps_done ? (int)i : NO_METHOD;
}

bool has_methods(Object *object) { return ((Instance *)object)->methods_made; }

bool is_being_built(Object *object) { return ((Instance *)object)->steps_done < ((Instance *)object)->blueprint->step_count; }

/* Methods count as live functions whether or not they have been made into any. */
static void count_methods(Instance *instance, uint32_t made) {
    live_count += (Py_ssize_t)made - instance->methods_made;
    instance->methods_made = made;
}

void instance_dispose(Instance *instance) {
    count_methods(instance, 0);
    compact_count--;
}

static PyObject *cell_at(List *cells, size_t variable) { return value_of(node_of(cells)->links[variable].child); }

static bool make_method(const Blueprint *blueprint, size_t method, List *cells) {
    Routine *routine = blueprint->methods[method].routine;
    Function *function = new_function(routine);
    if (!function) return false;
    for (size_t i = 0; i < node_of(function)->count; i++)
        if (PyTuple_GET_ITEM(routine->captured, i) != Py_None)
            slot_fill(node_of(function), node_of(function)->links + i, cell_at(cells, i));
    Node *cell = node_of(cell_at(cells, blueprint->field_count + method));
    slot_set(cell, cell->links, (PyObject *)function);
    Py_DECREF(function);
    return true;
}

/* A cell for each variable, with the methods in theirs. The object is still compact afterwards. */
static List *cells_of(Instance *instance) {
    const Blueprint *blueprint = instance->blueprint;
    Node *node = node_of(instance);
    size_t self = self_index(blueprint);
    List *cells = new_list(NULL, 0, NODE_PLUMBING);
    for (size_t i = 0; cells && i <= self + blueprint->private_count; i++) {
        PyObject *cell = i < blueprint->field_count ? cell_in(node, node->links + i)
                         : i > self                 ? cell_in(node, private_slots(instance) + (i - self - 1))
                                                    : new_cell(i == self ? (PyObject *)instance : NULL);
        if (!cell || !list_insert(cells, i, cell)) Py_CLEAR(cells);
        Py_XDECREF(cell);
    }
    for (size_t i = 0; cells && i < instance->methods_made; i++)
        if (!make_method(blueprint, i, cells)) Py_CLEAR(cells);
    return cells;
}

/* A plain object with the keys that the compact one is to have, in order. */
static Object *members_of(Instance *instance, List *cells) {
    const Blueprint *blueprint = instance->blueprint;
    Object *members = new_object(NODE_PLUMBING);
    for (const Step *step = blueprint->steps; members && step < blueprint->steps + instance->steps_done; step++)
        if (step->key && object_set(members, step->key, cell_at(cells, step->variable)) < 0) Py_CLEAR(members);
    PyObject *keys = instance->object.shape->keys;
    for (Py_ssize_t i = blueprint->field_count; members && i < PyTuple_GET_SIZE(keys); i++)
        if (object_set(members, PyTuple_GET_ITEM(keys, i), slot_peek(node_of(instance)->links + i)) < 0) Py_CLEAR(members);
    return members;
}

/* This cannot fail, and frees nothing, since `cells` and `members` hold all that the object did. */
static void become_plain(Instance *instance, List *cells, Object *members) {
    Node *node = node_of(instance), *waiting = NULL;
    while (instance->loans) {
        int method = instance->loans->method;
        PyObject *cell = method < 0 ? NULL : cell_at(cells, instance->blueprint->field_count + method);
        move_loan(instance->loans, cell ? slot_peek(node_of(cell)->links) : (PyObject *)cells);
    }
    for (Link *slot = node->links; slot < node->links + node->count; slot++) {
        if (slot->parent) waiting = heap_unlink(slot, waiting);
        else Py_XDECREF((PyObject *)slot->value);
    }
    instance_dispose(instance);
    node->flags &= ~(NODE_COMPACT | NODE_LENT);
    node->count = node_of(members)->count;
    for (size_t i = 0; i < node->count; i++) slot_fill(node, node->links + i, slot_peek(node_of(members)->links + i));
    instance->object.shape = members->shape;
    if (!members->shape) {
        instance->object.table = members->table;
        members->table = NULL;
    }
    if (waiting) settle(waiting);
}

static bool make_room_for(Instance *instance, Object *members) {
    Node *node = node_of(instance);
    size_t needed = members->shape ? node_of(members)->count : table_slot_count(members);
    if (needed <= instance->object.capacity) return true;
    if (!move_slots(node, 0, needed, node->links)) return false;
    instance->object.capacity = needed;
    return true;
}

bool unfold(Object *object) {
    Instance *instance = (Instance *)pin(node_of(object));
    List *annex = annex_of((PyObject *)instance, true), *cells = annex ? cells_of(instance) : NULL;
    Object *members = cells ? members_of(instance, cells) : NULL;
    bool fits = members && make_room_for(instance, members);
    if (fits) {
        slot_set(node_of(annex), annex_slot(annex, ANNEX_NOTE), slot_peek(private_slots(instance) - 1));
        become_plain(instance, cells, members);
    }
    Py_XDECREF(members);
    Py_XDECREF(cells);
    Py_DECREF(instance);
    return fits;
}

bool unfold_all(void) {
    bool fits = true;
    for (Node *node = heap_newest; fits && node && compact_count;) {
        while (node && !(node->flags & NODE_COMPACT)) node = node->older;
        if (!node) break;
        /* Unfolding frees only what it has made itself, which is newer. */
        Node *older = node->older;
        fits = unfold((Object *)value_of(node));
        node = older;
    }
    return fits;
}

/* Gives the loan through which a constructor reaches the variables of its new object. */
ONE_ARGUMENT(begin_object, constructor) {
    if (Py_IS_TYPE(constructor, &LoanType)) constructor = value_of(((Loan *)constructor)->node);
    else if (!expect_type(constructor, &FunctionType)) return NULL;
    Blueprint *blueprint = ((Function *)constructor)->routine->blueprint;
    if (!blueprint) blueprint = &no_members;
    size_t slots = blueprint->field_count + 1 + blueprint->private_count;
    Instance *instance = new_value(&ObjectType, sizeof(Instance), slots, NODE_COMPACT);
    if (!instance) return NULL;
    Node *node = node_of(instance);
    object_start(&instance->object, slots);
    for (node->count = 0; node->count < slots; node->count++) node->links[node->count] = (Link){.value = NULL};
    slot_fill(node, node->links + blueprint->field_count, constructor);
    instance->blueprint = blueprint;
    instance->loans = NULL;
    instance->steps_done = instance->methods_made = 0;
    count_methods(instance, blueprint->hoisted_count);
    compact_count++;
    Loan *loan = new_loan(node, blueprint->names ? blueprint->names : Py_None, NO_METHOD, false);
    if (!loan) {
        Py_DECREF(instance);
        return NULL;
    }
    loan->instance = instance;
    loan->deafened = start_ignoring_yields();
    return (PyObject *)loan;
}

static bool take_step(Loan *loan, PyObject *const **values) {
    Instance *instance = loan->instance;
    const Blueprint *blueprint = instance->blueprint;
    const Step *step = blueprint->steps + instance->steps_done;
    if (!step->shape && is_compact((PyObject *)instance) && !unfold(&instance->object)) return false;
    bool is_field = step->variable < blueprint->field_count;
    bool makes_method = !is_field && step->variable >= blueprint->field_count + blueprint->hoisted_count;
    if (is_field && !set_variable(loan, step->variable, *(*values)++)) return false;
    instance->steps_done++;
    if (is_compact((PyObject *)instance)) {
        instance->object.shape = step->shape;
        count_methods(instance, instance->methods_made + makes_method);
        return true;
    }
    List *cells = (List *)loan->held;
    if (makes_method && !make_method(blueprint, step->variable - blueprint->field_count, cells)) return false;
    return !step->key || object_set(&instance->object, step->key, cell_at(cells, step->variable)) == 0;
}

/* declare(loan, steps, *values): go on until that many steps are done, with a value for each field among them. */
FASTCALL(declare) {
    if (!expect_count("declare", count, 2, PY_SSIZE_T_MAX) || !expect_type(arguments[0], &LoanType)) return NULL;
    Loan *loan = (Loan *)arguments[0];
    PyObject *const *values = arguments + 2;
    for (Py_ssize_t steps = index_from(arguments[1]); loan->instance->steps_done < steps;)
        if (!take_step(loan, &values)) return NULL;
    Py_RETURN_NONE;
}

void end_construction(Loan *loan) {
    stop_ignoring_yields(loan->deafened);
    /* A constructor that left early may have variables that no method came to capture, and those must go. */
    PyObject *object = (PyObject *)loan->instance, *type, *error, *traceback;
    if (!is_compact(object) || !is_being_built((Object *)object) || is_temporary(object)) return;
    PyErr_Fetch(&type, &error, &traceback);
    unfold((Object *)object);
    PyErr_Restore(type, error, traceback);
}

static bool read_steps(Blueprint *blueprint) {
    Shape *shape = empty_shape;
    for (size_t i = 0; i < blueprint->method_count; i++) {
        PyObject *routine = PyTuple_GET_ITEM(blueprint->routines, i);
        if (!expect_type(routine, &RoutineType)) return false;
        blueprint->methods[i] = (Method){NULL, (Routine *)routine, 0};
    }
    for (size_t i = 0; i < blueprint->step_count; i++) {
        Step *step = blueprint->steps + i;
        if (!PyArg_ParseTuple(PyTuple_GET_ITEM(blueprint->declarations, i), "On", &step->key, &step->variable)) return false;
        if (step->key == Py_None) step->key = NULL;
        if (step->variable >= blueprint->field_count) {
            Method *method = blueprint->methods + (step->variable - blueprint->field_count);
            *method = (Method){step->key, method->routine, i};
        } else if (shape) {
            shape = successor(shape, step->key);
        }
        step->shape = shape;
    }
    return !PyErr_Occurred();
}

static PyObject *new_blueprint(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *variables, *routines, *declarations;
    Py_ssize_t fields, hoisted;
    if (!PyArg_ParseTuple(arguments, "O!nO!nO!", &PyTuple_Type, &variables, &fields, &PyTuple_Type, &routines, &hoisted,
                          &PyTuple_Type, &declarations))
        return NULL;
    Blueprint *blueprint = (Blueprint *)type->tp_alloc(type, 0);
    if (!blueprint) return NULL;
    blueprint->names = Py_NewRef(variables);
    blueprint->routines = Py_NewRef(routines);
    blueprint->declarations = Py_NewRef(declarations);
    blueprint->serial = ++last_serial;
    blueprint->field_count = fields;
    blueprint->method_count = PyTuple_GET_SIZE(routines);
    blueprint->private_count = PyTuple_GET_SIZE(variables) - self_index(blueprint) - 1;
    blueprint->step_count = PyTuple_GET_SIZE(declarations);
    blueprint->hoisted_count = hoisted;
    blueprint->steps = PyMem_New(Step, blueprint->step_count);
    blueprint->methods = PyMem_New(Method, blueprint->method_count);
    if (!blueprint->steps || !blueprint->methods) PyErr_NoMemory();
    if (PyErr_Occurred() || !read_steps(blueprint)) Py_CLEAR(blueprint);
    return (PyObject *)blueprint;
}

static void blueprint_dealloc(PyObject *self) {
    Blueprint *blueprint = (Blueprint *)self;
    Py_DECREF(blueprint->names);
    Py_DECREF(blueprint->routines);
    Py_DECREF(blueprint->declarations);
    PyMem_Free(blueprint->steps);
    PyMem_Free(blueprint->methods);
    Py_TYPE(self)->tp_free(self);
}

PyTypeObject BlueprintType = {
    NAMED_TYPE("Blueprint", Blueprint),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = new_blueprint,
    .tp_dealloc = blueprint_dealloc,
};

PyMethodDef instance_functions[] = {
    EXPORT("begin_object", begin_object, METH_O),
    EXPORT("declare", declare, METH_FASTCALL),
    EXPORTS_END,
};
