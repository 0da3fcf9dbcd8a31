/* Objects: maps in insertion order. Those with a few names as keys share a shape; all others own a table. */
#include "calls.h"

/* Keys of a shape are searched one by one, which beats hashing up to about here. */
#define MOST_SHAPE_KEYS 24
/* Keys that come from data would otherwise make shapes without end, and shapes are never freed. */
#define MOST_SHAPES 20000
#define LEAST_SLOTS 2

Shape *empty_shape;
static Py_ssize_t shape_count;

static Object *allocate(Shape *shape, size_t slots, uint32_t flags) {
    if (slots < LEAST_SLOTS) slots = LEAST_SLOTS;
    Object *object = new_value(&ObjectType, sizeof(Object), slots, flags);
    if (!object) return NULL;
    object->shape = shape;
    object->capacity = slots;
    object->walkers = 0;
    return object;
}

Object *new_object(uint32_t flags) { return allocate(empty_shape, 0, flags); }

void object_start(Object *object, size_t capacity) {
    object->shape = empty_shape;
    object->capacity = capacity;
    object->walkers = 0;
}

void object_dispose(Object *object) {
    if (!object->shape) PyMem_Free(object->table);
    if (!Py_IS_TYPE(object, &BoxType)) return;
    Box *box = (Box *)object;
    if (is_c_value((PyObject *)box)) unlist_block((PyObject *)box);
    Py_DECREF(box->kind);
    Py_DECREF(box->data);
    Py_XDECREF(box->identity);
}

static PyObject *build(PyObject *self, PyObject *const *values, size_t flagged_count, PyObject *keywords) {
    Shape *shape = (Shape *)self;
    Py_ssize_t count = PyVectorcall_NARGS(flagged_count);
    if (keywords || count != PyTuple_GET_SIZE(shape->keys))
        return PyErr_Format(PyExc_TypeError, "a shape takes one value for each key");
    Object *object = allocate(shape, count, 0);
    if (!object) return NULL;
    Node *node = node_of(object);
    for (Py_ssize_t i = 0; i < count; i++) slot_fill(node, node->links + i, values[i]);
    node->count = count;
    return (PyObject *)object;
}

/* Takes over `keys`. */
static Shape *new_shape(PyObject *keys) {
    PyObject *successors = keys ? PyDict_New() : NULL;
    Shape *shape = successors ? PyObject_New(Shape, &ShapeType) : NULL;
    if (!shape) {
        Py_XDECREF(keys);
        Py_XDECREF(successors);
        return NULL;
    }
    shape->build = build;
    shape->keys = keys;
    shape->successors = successors;
    shape_count++;
    return shape;
}

bool start_shapes(void) { return (empty_shape = new_shape(PyTuple_New(0))); }

Shape *successor(Shape *shape, PyObject *key) {
    Py_ssize_t count = PyTuple_GET_SIZE(shape->keys);
    if (!is_name(key) || count == MOST_SHAPE_KEYS) return NULL;
    Shape *next = (Shape *)PyDict_GetItemWithError(shape->successors, key);
    if (next || shape_count >= MOST_SHAPES) return next;
    PyObject *last = PyTuple_Pack(1, key);
    next = last ? new_shape(PySequence_Concat(shape->keys, last)) : NULL;
    Py_XDECREF(last);
    return next && PyDict_SetItem(shape->successors, key, (PyObject *)next) == 0 ? next : NULL;
}

static Py_ssize_t shape_index(Shape *shape, PyObject *key) {
    Py_ssize_t count = PyTuple_GET_SIZE(shape->keys);
    for (Py_ssize_t i = 0; i < count; i++)
        if (PyTuple_GET_ITEM(shape->keys, i) == key) return i;
    if (!PyUnicode_Check(key) || is_name(key)) return -1;
    for (Py_ssize_t i = 0; i < count; i++)
        if (PyUnicode_Compare(PyTuple_GET_ITEM(shape->keys, i), key) == 0) return i;
    return -1;
}

Link *object_find(Object *object, PyObject *key) {
    if (!object->shape) return table_find(object, key);
    Py_ssize_t index = shape_index(object->shape, key);
    if (index >= 0) return node_of(object)->links + index;
    bool is_method = is_compact((PyObject *)object) && method_named((Instance *)object, key) != NO_METHOD;
    return is_method && unfold(object) ? object_find(object, key) : NULL;
}

PyObject *object_get(Object *object, PyObject *key) {
    Link *slot = object_find(object, key);
    return slot ? member_get(slot) : PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static bool add(Object *object, PyObject *key, PyObject *value) {
    Node *node = node_of(object);
    Shape *next = object->shape ? successor(object->shape, key) : NULL;
    if (node->flags & NODE_COMPACT && (!next || is_being_built(object)))
        return !PyErr_Occurred() && unfold(object) && object_set(object, key, value) == 0;
    if (!next) return !PyErr_Occurred() && (!object->shape || table_convert(object)) && table_add(object, key, value);
    if (node->count == object->capacity) {
        if (!move_slots(node, 0, 2 * object->capacity + 1, node->links)) return false;
        object->capacity = 2 * object->capacity + 1;
    }
    Link *slot = node->links + PyTuple_GET_SIZE(object->shape->keys);
    for (Link *hidden = node->links + node->count++; hidden > slot; hidden--) heap_move(hidden, hidden - 1);
    slot_fill(node, slot, value);
    object->shape = next;
    return true;
}

int object_set(Object *object, PyObject *key, PyObject *value) {
    if (Py_IS_TYPE(value, &CellType) && is_compact((PyObject *)object) && !unfold(object)) return -1;
    Link *slot = object_find(object, key);
    if (!slot) return !PyErr_Occurred() && add(object, key, value) ? 0 : -1;
    member_set(node_of(object), slot, value);
    return 0;
}

PyObject *object_key_at(Object *object, size_t slot) {
    if (object->shape) return Py_NewRef(PyTuple_GET_ITEM(object->shape->keys, slot));
    return slot_get(node_of(object)->links + (slot & ~(size_t)1));
}

static Object *first_object(const char *function, PyObject *const *arguments, Py_ssize_t count, Py_ssize_t wanted) {
    if (!expect_count(function, count, wanted, wanted)) return NULL;
    return Py_IS_TYPE(arguments[0], &BoxType) || expect_type(arguments[0], &ObjectType) ? (Object *)arguments[0] : NULL;
}

FASTCALL(peek) {
    Object *object = first_object("peek", arguments, count, 2);
    return object ? object_get(object, arguments[1]) : NULL;
}

FASTCALL(poke) {
    Object *object = first_object("poke", arguments, count, 3);
    return object && object_set(object, arguments[1], arguments[2]) == 0 ? Py_NewRef(Py_None) : NULL;
}

FASTCALL(contains) {
    Object *object = first_object("contains", arguments, count, 2);
    if (object && object_find(object, arguments[1])) Py_RETURN_TRUE;
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_False);
}

bool object_discard(Object *object, PyObject *key_given) {
    if (!object_find(object, key_given)) return !PyErr_Occurred();
    if (is_compact((PyObject *)object) && !unfold(object)) return false;
    if (object->shape && !table_convert(object)) return false;
    Link *slot = table_find(object, key_given);
    if (!slot) return false;
    /* Pinned, so that neither is collected before both slots are empty. */
    PyObject *key = slot_get(slot - 1), *value = slot_get(slot);
    let_go(slot_empty(slot - 1));
    let_go(slot_empty(slot));
    if (Py_IS_TYPE(value, &CellType)) PyObject_SetAttr(value, names.get, Py_None); /* A member is a variable too. */
    Py_DECREF(value);
    Py_DECREF(key);
    return true;
}

FASTCALL(discard) {
    Object *object = first_object("discard", arguments, count, 2);
    return object && object_discard(object, arguments[1]) ? Py_NewRef(Py_None) : NULL;
}

static bool show_all_keys(Object *object) { return !is_compact((PyObject *)object) || !has_methods(object) || unfold(object); }

ONE_ARGUMENT(keys_of, value) {
    Object *object = first_object("keys_of", &value, 1, 1);
    if (!object || !show_all_keys(object)) return NULL;
    if (object->shape) return PySequence_List(object->shape->keys);
    PyObject *keys = PyList_New(0);
    for (size_t slot = 0; keys && slot < node_of(object)->count; slot += 2) {
        if (!slot_peek(node_of(object)->links + slot)) continue;
        PyObject *key = object_key_at(object, slot);
        if (PyList_Append(keys, key) < 0) Py_CLEAR(keys);
        Py_DECREF(key);
    }
    return keys;
}

typedef struct {
    PyObject_HEAD
    Object *object;
    size_t entry, end;
} PairWalk;

PyObject *walk_pairs(Object *object) {
    PairWalk *walk = show_all_keys(object) ? PyObject_New(PairWalk, &PairWalkType) : NULL;
    if (!walk) return NULL;
    walk->object = (Object *)Py_NewRef(object);
    walk->entry = object->shape ? 0 : table_first_entry(object);
    walk->end = object->shape ? PyTuple_GET_SIZE(object->shape->keys) : node_of(object)->count / 2;
    object->walkers++;
    return (PyObject *)walk;
}

ONE_ARGUMENT(pairs_of, value) { return expect_type(value, &ObjectType) ? walk_pairs((Object *)value) : NULL; }

static PyObject *next_pair(PyObject *self) {
    PairWalk *walk = (PairWalk *)self;
    while (walk->entry < walk->end) {
        size_t slot = walk->object->shape ? walk->entry++ : 2 * walk->entry++ + 1;
        Link *link = node_of(walk->object)->links + slot;
        if (!slot_peek(link)) continue;
        PyObject *key = object_key_at(walk->object, slot), *value = member_get(link), *pair = PyTuple_Pack(2, key, value);
        Py_DECREF(key);
        Py_DECREF(value);
        return pair;
    }
    return NULL;
}

static void end_pair_walk(PyObject *self) {
    Object *object = ((PairWalk *)self)->object;
    object->walkers--;
    PyObject_Free(self);
    Py_DECREF(object);
}

FASTCALL(make_object) {
    if (count % 2) return PyErr_Format(PyExc_TypeError, "make_object() takes keys and values in turn");
    Object *object = new_object(0);
    for (Py_ssize_t i = 0; object && i < count; i += 2)
        if (object_set(object, arguments[i], arguments[i + 1]) < 0) Py_CLEAR(object);
    return (PyObject *)object;
}

FASTCALL(shape_of) {
    Shape *shape = empty_shape;
    for (Py_ssize_t i = 0; shape && i < count; i++) {
        if (!expect_type(arguments[i], &PyUnicode_Type)) return NULL;
        PyObject *key = Py_NewRef(arguments[i]);
        PyUnicode_InternInPlace(&key);
        shape = shape_index(shape, key) < 0 ? successor(shape, key) : NULL;
        Py_DECREF(key);
    }
    return shape ? Py_NewRef(shape) : PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

PyTypeObject ObjectType = {VALUE_TYPE("Object", Object)};

PyTypeObject PairWalkType = {WALK_TYPE("PairWalk", PairWalk, next_pair, end_pair_walk)};

PyTypeObject ShapeType = {
    NAMED_TYPE("Shape", Shape),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(Shape, build),
    .tp_call = PyVectorcall_Call,
};

PyMethodDef object_functions[] = {
    EXPORT("peek", peek, METH_FASTCALL),
    EXPORT("poke", poke, METH_FASTCALL),
    EXPORT("contains", contains, METH_FASTCALL),
    EXPORT("discard", discard, METH_FASTCALL),
    EXPORT("keys_of", keys_of, METH_O),
    EXPORT("pairs_of", pairs_of, METH_O),
    EXPORT("make_object", make_object, METH_FASTCALL),
    EXPORT("shape_of", shape_of, METH_FASTCALL),
    EXPORTS_END,
};
