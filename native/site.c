/* Call sites. A script's `f(a, b)` is `site[f](a, b)`, where the constant `site` knows how the call is written. */
#include "api/api.h"
#include "calls.h"

typedef struct {
    PyObject_HEAD
    Py_ssize_t count;
    Manner manner;
    enum { OF_VALUE, OF_MEMBER, OF_VARIABLE } callee; /* What is in the brackets: the callee, its holder, or a loan. */
    PyObject *name;
    Py_ssize_t variable;
    uint32_t last_method; /* Where its member was among the methods of the last object from `new`. */
    Routine *of_list, *of_string, *of_bytes; /* The built-in members of that name, which are never freed. */
} CallSite;

typedef struct {
    PyObject_HEAD
    vectorcallfunc call;
    PyObject *body, *receiver;
} Bound;

/* Calls such as `xs.push(text.trim())` need a few at a time. */
#define MOST_SPARE_BOUNDS 8

static Bound *spare_bounds[MOST_SPARE_BOUNDS];
static int spare_count;

static PyObject *call_bound(PyObject *self, PyObject *const *arguments, size_t flagged_count, PyObject *keywords) {
    Bound *it = (Bound *)self;
    if (flagged_count & PY_VECTORCALL_ARGUMENTS_OFFSET && !keywords) {
        /* The caller has lent the place before its arguments. */
        PyObject **all = (PyObject **)arguments - 1, *lent = *all;
        *all = it->receiver;
        Py_ssize_t count = PyVectorcall_NARGS(flagged_count) + 1;
        PyObject *result = Py_IS_TYPE(it->body, &ShortcutType) ? call_shortcut(it->body, all, count, NULL)
                                                               : call_directly(it->body, all, count);
        *all = lent;
        return result;
    }
    PyObject *method = PyMethod_New(it->body, it->receiver);
    PyObject *result = method ? PyObject_Vectorcall(method, arguments, flagged_count, keywords) : NULL;
    Py_XDECREF(method);
    return result;
}

PyObject *bound(PyObject *body, PyObject *receiver) {
    if (PyFunction_Check(body)) return PyMethod_New(body, receiver);
    Bound *it = spare_count ? spare_bounds[--spare_count] : PyObject_Malloc(sizeof(Bound));
    if (!it) return PyErr_NoMemory();
    it->call = call_bound;
    it->body = body;
    it->receiver = Py_NewRef(receiver);
    return PyObject_Init((PyObject *)it, &BoundType);
}

static void bound_dealloc(PyObject *self) {
    PyObject *receiver = ((Bound *)self)->receiver;
    if (spare_count < MOST_SPARE_BOUNDS) spare_bounds[spare_count++] = (Bound *)self;
    else PyObject_Free(self);
    Py_DECREF(receiver);
}

PyTypeObject BoundType = {
    NAMED_TYPE("Bound", Bound),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(Bound, call),
    .tp_call = PyVectorcall_Call,
    .tp_dealloc = bound_dealloc,
};

/* Whether a destructor could tell that the object outlives the start of a call. */
static bool may_be_watched(Node *node) {
    if (!finalizable_count) return false;
    size_t links = node->annex != NULL;
    for (size_t i = 0; i < node->count; i++) links += node->links[i].parent != NULL;
    return links > 1; /* One leads to its constructor. */
}

/* NULL, with no error, if the call needs the method as a function. */
static inline PyObject *method_entry(const CallSite *site, Instance *instance, int method, bool pins) {
    Routine *routine = instance->blueprint->methods[method].routine;
    Manner manner = manner_served(routine, site->count, site->manner);
    if (manner == MANNER_COUNT || manner == CONSTRUCTING) return NULL;
    if (!routine->takes_loan) return Py_NewRef(routine->bodies[manner]);
    return lent_entry(routine, manner, node_of(instance), method, pins);
}

/* Takes over `callee`. */
static PyObject *entry_of(const CallSite *site, PyObject *callee) {
    PyObject *entry = callee ? entry_in_manner(callee, site->count, site->manner) : NULL;
    Py_XDECREF(callee);
    return entry;
}

static Routine *built_in_member(const CallSite *site, PyObject *holder) {
    if (Py_IS_TYPE(holder, &ListType)) return node_of(holder)->annex ? NULL : site->of_list; /* It may have its own. */
    return PyUnicode_Check(holder) ? site->of_string : PyBytes_Check(holder) ? site->of_bytes : NULL;
}

static Py_NO_INLINE PyObject *other_member_entry(const CallSite *site, PyObject *holder) {
    Link *slot = named_slot(holder, site->name);
    PyObject *function = slot ? slot_peek(slot) : Py_None;
    if (Py_IS_TYPE(function, &FunctionType) && !node_of(function)->count && site->manner <= DISCARDING) {
        Routine *routine = ((Function *)function)->routine;
        Manner manner = manner_served(routine, site->count, site->manner);
        if (manner != MANNER_COUNT) return Py_NewRef(routine->bodies[manner]);
    }
    Routine *built_in = built_in_member(site, holder);
    if (built_in && built_in->least <= site->count && site->count <= built_in->most) return bound(built_in->body, holder);
    if (is_foreign(holder))
        return PyObject_CallMethod(((Box *)holder)->kind, "member_entry", "OOn", holder, site->name, site->count);
    PyObject *member = select_key(holder, site->name);
    if (member != Py_None) return entry_of(site, member);
    Py_DECREF(member);
    return PyObject_CallFunctionObjArgs(hooks.refuse_member, holder, site->name, NULL);
}

static int method_for(CallSite *site, Instance *instance) {
    const Method *last = site->last_method < instance->methods_made ? instance->blueprint->methods + site->last_method : NULL;
    if (!last || last->key != site->name || last->step >= instance->steps_done) site->last_method = method_named(instance, site->name);
    return (int)site->last_method;
}

static PyObject *member_entry(CallSite *site, PyObject *holder) {
    int method = is_compact(holder) ? method_for(site, (Instance *)holder) : NO_METHOD;
    if (method != NO_METHOD) {
        /* An object that is about to go would have to be unfolded. */
        bool pins = is_temporary(holder) && !may_be_watched(node_of(holder));
        PyObject *entry = method_entry(site, (Instance *)holder, method, pins);
        if (entry || PyErr_Occurred()) return entry;
    }
    return other_member_entry(site, holder);
}

static PyObject *variable_entry(const CallSite *site, Loan *loan) {
    if (loan->node && loan->node->flags & NODE_COMPACT) {
        Instance *instance = (Instance *)value_of(loan->node);
        size_t method = site->variable - loan->limit;
        PyObject *entry = method < instance->methods_made ? method_entry(site, instance, method, false) : NULL;
        if (entry || PyErr_Occurred()) return entry;
    }
    return entry_of(site, variable_at(loan, site->variable));
}

static PyObject *find_entry(PyObject *self, PyObject *operand) {
    CallSite *site = (CallSite *)self;
    if (site->callee == OF_VALUE) return entry_in_manner(operand, site->count, site->manner);
    return site->callee == OF_MEMBER ? member_entry(site, operand) : variable_entry(site, (Loan *)operand);
}

static PyObject *new_site(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    Py_ssize_t count;
    int manner;
    PyObject *key;
    if (!PyArg_ParseTuple(arguments, "niO", &count, &manner, &key)) return NULL;
    CallSite *site = (CallSite *)type->tp_alloc(type, 0);
    if (!site) return NULL;
    site->count = count;
    site->manner = manner;
    site->callee = PyUnicode_Check(key) ? OF_MEMBER : PyLong_Check(key) ? OF_VARIABLE : OF_VALUE;
    if (site->callee == OF_VARIABLE) site->variable = PyLong_AsSsize_t(key);
    if (site->callee != OF_MEMBER) return (PyObject *)site;
    site->name = Py_NewRef(key);
    PyUnicode_InternInPlace(&site->name);
    site->of_list = (Routine *)PyDict_GetItem(hooks.list_members, key);
    site->of_string = (Routine *)PyDict_GetItem(hooks.string_members, key);
    site->of_bytes = (Routine *)PyDict_GetItem(hooks.bytes_members, key);
    return (PyObject *)site;
}

static void site_dealloc(PyObject *self) {
    Py_XDECREF(((CallSite *)self)->name);
    Py_TYPE(self)->tp_free(self);
}

static PyMappingMethods finding = {.mp_subscript = find_entry};

PyTypeObject CallSiteType = {
    NAMED_TYPE("CallSite", CallSite),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = new_site,
    .tp_dealloc = site_dealloc,
    .tp_as_mapping = &finding,
};
