/* Lists, and walking them. */
#include "values.h"

#define EMPTY_LIST_SLOTS 2
/* A longer list gets room at its front instead. */
#define MOST_SHIFTED_FOR_PREPEND 8

static List *allocate(size_t capacity, uint32_t flags) {
    if (capacity > UINT32_MAX) return (List *)PyErr_NoMemory();
    if (!capacity) capacity = EMPTY_LIST_SLOTS;
    List *list = new_value(&ListType, sizeof(List), capacity, flags);
    if (!list) return NULL;
    list->capacity = capacity;
    list->skipped = 0;
    return list;
}

List *new_list(PyObject *const *items, size_t count, uint32_t flags) {
    List *list = allocate(count, flags);
    if (!list) return NULL;
    Node *node = node_of(list);
    for (size_t i = 0; i < count; i++) slot_fill(node, node->links + i, items[i]);
    node->count = count;
    return list;
}

static bool grow(List *list) {
    Node *node = node_of(list);
    size_t capacity = 2 * (size_t)node->count + EMPTY_LIST_SLOTS;
    if (node->flags & NODE_OWN_SLOTS && !list->skipped && capacity <= UINT32_MAX) {
        /* Nothing points into a list of plain values, so it can grow where it is. */
        size_t plain = 0;
        while (plain < node->count && !node->links[plain].parent) plain++;
        if (plain == node->count) {
            Link *block = PyMem_Realloc(node->links, capacity * sizeof(Link));
            if (!block) return PyErr_NoMemory();
            node->links = block;
            list->capacity = capacity;
            return true;
        }
    }
    if (!move_slots(node, 0, capacity, node->links - list->skipped)) return false;
    list->capacity = capacity;
    list->skipped = 0;
    return true;
}

static bool prepend(List *list, PyObject *item) {
    Node *node = node_of(list);
    if (!list->skipped) {
        size_t capacity = (size_t)node->count + node->count / 2;
        if (!move_slots(node, node->count, capacity, node->links)) return false;
        list->skipped = node->count;
        list->capacity = capacity;
    }
    list->skipped--;
    list->capacity++;
    node->count++;
    slot_fill(node, --node->links, item);
    return true;
}

bool list_insert(List *list, size_t index, PyObject *item) {
    Node *node = node_of(list);
    if (!index && node->count > MOST_SHIFTED_FOR_PREPEND) return prepend(list, item);
    if (node->count == list->capacity && !grow(list)) return false;
    for (size_t i = node->count++; i > index; i--) heap_move(node->links + i, node->links + i - 1);
    slot_fill(node, node->links + index, item);
    return true;
}

PyObject *list_take(List *list, size_t index) {
    Node *node = node_of(list);
    PyObject *item = slot_get(node->links + index);
    let_go(slot_empty(node->links + index)); /* Runs nothing, since `item` still holds it. */
    node->count--;
    if (index == 0 && node->count) {
        node->links++;
        list->skipped++;
        list->capacity--;
    } else {
        for (size_t i = index; i < node->count; i++) heap_move(node->links + i, node->links + i + 1);
    }
    return item;
}

static void append_slots(Node *to, const Link *slots, size_t count) {
    for (size_t i = 0; i < count; i++) slot_fill(to, to->links + to->count++, slot_peek(slots + i));
}

List *list_part(List *list, size_t from, size_t until) {
    List *part = allocate(until - from, 0);
    if (part) append_slots(node_of(part), node_of(list)->links + from, until - from);
    return part;
}

PyObject *items_of(List *list) {
    Node *node = node_of(list);
    PyObject *items = PyTuple_New(node->count);
    /* Making that may have run Python's collector, and so any code. */
    if (items && PyTuple_GET_SIZE(items) != node->count) Py_SETREF(items, items_of(list));
    else for (size_t i = 0; items && i < node->count; i++) PyTuple_SET_ITEM(items, i, slot_get(node->links + i));
    return items;
}

static PyObject *join(PyObject *left, PyObject *right) {
    if (!Py_IS_TYPE(left, &ListType) || !Py_IS_TYPE(right, &ListType)) Py_RETURN_NOTIMPLEMENTED;
    List *joined = allocate((size_t)node_of(left)->count + node_of(right)->count, 0);
    if (!joined) return NULL;
    append_slots(node_of(joined), node_of(left)->links, node_of(left)->count);
    append_slots(node_of(joined), node_of(right)->links, node_of(right)->count);
    return (PyObject *)joined;
}

typedef struct {
    PyObject_HEAD
    PyObject *list;
    size_t index, width;
} ListWalk;

PyObject *walk_list(PyObject *list, size_t width) {
    ListWalk *walk = PyObject_New(ListWalk, &ListWalkType);
    if (!walk) return NULL;
    walk->list = Py_NewRef(list);
    walk->index = 0;
    walk->width = width;
    return (PyObject *)walk;
}

static PyObject *start_walk(PyObject *list) { return walk_list(list, 0); }

static PyObject *next_item(PyObject *self) {
    ListWalk *walk = (ListWalk *)self;
    Node *node = node_of(walk->list);
    PyObject *item = walk->index < node->count ? slot_get(node->links + walk->index++) : NULL;
    if (!item || !walk->width) return item;
    bool fits = Py_IS_TYPE(item, &ListType) && node_of(item)->count == walk->width;
    Py_SETREF(item, fits ? items_of((List *)item) : PyObject_CallFunction(hooks.unpack, "On", item, walk->width));
    return item;
}

static void end_walk(PyObject *self) {
    PyObject *list = ((ListWalk *)self)->list;
    PyObject_Free(self);
    Py_DECREF(list);
}

FASTCALL(make_list) { return (PyObject *)new_list(arguments, count, 0); }

ONE_ARGUMENT(list_from, iterable) {
    PyObject *items = PySequence_Fast(iterable, "list_from() takes an iterable");
    if (!items) return NULL;
    List *list = new_list(PySequence_Fast_ITEMS(items), PySequence_Fast_GET_SIZE(items), 0);
    Py_DECREF(items);
    return (PyObject *)list;
}

ONE_ARGUMENT(count_of, list) { return expect_type(list, &ListType) ? PyLong_FromSize_t(node_of(list)->count) : NULL; }

static bool takes_list(const char *function, PyObject *const *arguments, Py_ssize_t count, Py_ssize_t wanted) {
    return expect_count(function, count, wanted, wanted) && expect_type(arguments[0], &ListType);
}

static Py_ssize_t index_below(PyObject *key, size_t limit) {
    Py_ssize_t index = index_from(key);
    if (index >= 0 && (size_t)index < limit) return index;
    PyErr_SetString(PyExc_IndexError, "list index out of range");
    return -1;
}

FASTCALL(push) {
    if (!takes_list("push", arguments, count, 2)) return NULL;
    List *list = (List *)arguments[0];
    return list_insert(list, node_of(list)->count, arguments[1]) ? Py_NewRef(list) : NULL;
}

FASTCALL(insert) {
    if (!takes_list("insert", arguments, count, 3)) return NULL;
    List *list = (List *)arguments[0];
    Py_ssize_t index = index_below(arguments[1], (size_t)node_of(list)->count + 1);
    return index >= 0 && list_insert(list, index, arguments[2]) ? Py_NewRef(list) : NULL;
}

FASTCALL(pop) {
    if (!expect_count("pop", count, 1, 2) || !expect_type(arguments[0], &ListType)) return NULL;
    size_t items = node_of(arguments[0])->count;
    if (count == 1) return items ? list_take((List *)arguments[0], items - 1) : Py_NewRef(Py_None);
    Py_ssize_t index = index_below(arguments[1], items);
    return index < 0 ? NULL : list_take((List *)arguments[0], index);
}

Py_ssize_t list_find(List *list, PyObject *wanted) {
    Node *node = node_of(list);
    for (size_t i = 0; i < node->count; i++) {
        PyObject *item = slot_get(node->links + i), *equality = PyObject_RichCompare(item, wanted, Py_EQ);
        Py_DECREF(item);
        int is_equal = equality == Py_False ? 0 : equality ? PyObject_IsTrue(equality) : -1;
        Py_XDECREF(equality);
        if (is_equal) return is_equal < 0 ? -1 : (Py_ssize_t)i;
    }
    return -1;
}

FASTCALL(find) {
    Py_ssize_t index = takes_list("find", arguments, count, 2) ? list_find((List *)arguments[0], arguments[1]) : -1;
    return index >= 0 ? PyLong_FromSsize_t(index) : PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

ONE_ARGUMENT(reverse, list) {
    if (!expect_type(list, &ListType)) return NULL;
    Link *low = node_of(list)->links, *high = low + node_of(list)->count, spare;
    for (; high - low > 1; low++) {
        heap_move(&spare, low);
        heap_move(low, --high);
        heap_move(high, &spare);
    }
    return Py_NewRef(list);
}

/* No item goes, since the Python list holds them all. */
FASTCALL(rearrange) {
    if (!takes_list("rearrange", arguments, count, 2) || !expect_type(arguments[1], &PyList_Type)) return NULL;
    Node *node = node_of(arguments[0]);
    for (Py_ssize_t i = 0; i < node->count && i < PyList_GET_SIZE(arguments[1]); i++)
        slot_set(node, node->links + i, PyList_GET_ITEM(arguments[1], i));
    return Py_NewRef(arguments[0]);
}

static PyNumberMethods list_operators = {.nb_add = join};

PyTypeObject ListType = {VALUE_TYPE("List", List), .tp_as_number = &list_operators, .tp_iter = start_walk};

PyTypeObject ListWalkType = {WALK_TYPE("ListWalk", ListWalk, next_item, end_walk)};

PyMethodDef list_functions[] = {
    EXPORT("make_list", make_list, METH_FASTCALL),
    EXPORT("list_from", list_from, METH_O),
    EXPORT("count_of", count_of, METH_O),
    EXPORT("push", push, METH_FASTCALL),
    EXPORT("insert", insert, METH_FASTCALL),
    EXPORT("reverse", reverse, METH_O),
    EXPORT("find", find, METH_FASTCALL),
    EXPORT("rearrange", rearrange, METH_FASTCALL),
    EXPORT("pop", pop, METH_FASTCALL),
    EXPORTS_END,
};
