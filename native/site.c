/* Call sites. A script's `f(a, b)` is `site[f](a, b)`, where the constant `site` knows how the call is written. */
#include "api/api.h"
#include "calls.h"

typedef struct {
    PyObject_HEAD
    Py_ssize_t count;
    Manner manner;
    /* What is in the brackets is the callee; with a `name`, its holder; with a `variable`, the loan that has either. */
    PyObject *name;
    bool has_variable;
    Py_ssize_t variable;
    struct {
        uint64_t blueprint; /* By its serial number. The rest is borrowed from that, and holds for its finished objects. */
        Routine *routine;
        Manner manner;
        int method;
    } last;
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

static PyObject *receiver_of(PyObject *self, void *Py_UNUSED(closure)) { return Py_NewRef(((Bound *)self)->receiver); }

static PyGetSetDef bound_attributes[] = {{.name = "__self__", .get = receiver_of}, {0}};

PyTypeObject BoundType = {
    NAMED_TYPE("Bound", Bound),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(Bound, call),
    .tp_call = PyVectorcall_Call,
    .tp_dealloc = bound_dealloc,
    .tp_getset = bound_attributes,
};

/* Whether a destructor could tell that the object outlives the start of a call. */
static Py_NO_INLINE bool may_be_watched(Node *node) {
    if (!finalizable_count) return false;
    size_t links = node->annex != NULL;
    for (size_t i = 0; i < node->count; i++) links += node->links[i].parent != NULL;
    return links > 1; /* One leads to its constructor. */
}

/* Whether the object can stand in for that method in this call. If so, the site remembers how. */
static Py_NO_INLINE bool learn_method(CallSite *site, Instance *instance, size_t method) {
    if (method >= instance->methods_made) return false;
    Routine *routine = instance->blueprint->methods[method].routine;
    Manner manner = manner_served(routine, site->count, site->manner);
    if (manner == MANNER_COUNT || manner == CONSTRUCTING) return false;
    site->last = (typeof(site->last)){instance->blueprint->serial, routine, manner, method};
    return true;
}

static inline bool knows_method(const CallSite *site, const Instance *instance) {
    return site->last.blueprint == instance->blueprint->serial && instance->steps_done == instance->blueprint->step_count;
}

static inline PyObject *method_entry(const CallSite *site, Instance *instance, bool pins) {
    if (!site->last.routine->takes_loan) return Py_NewRef(site->last.routine->bodies[site->last.manner]);
    return lent_entry(site->last.routine, site->last.manner, node_of(instance), site->last.method, pins);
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

static PyObject *member_entry(CallSite *site, PyObject *holder) {
    Instance *instance = is_compact(holder) ? (Instance *)holder : NULL;
    if (!instance || !(knows_method(site, instance) || learn_method(site, instance, method_named(instance, site->name))))
        return other_member_entry(site, holder);
    /* An object that is about to go would have to be unfolded. */
    return method_entry(site, instance, is_temporary(holder) && !may_be_watched(node_of(holder)));
}

static PyObject *variable_entry(CallSite *site, Loan *loan) {
    Instance *instance = loan->node && loan->node->flags & NODE_COMPACT ? (Instance *)value_of(loan->node) : NULL;
    if (instance && (knows_method(site, instance) || learn_method(site, instance, site->variable - loan->limit)))
        return method_entry(site, instance, false);
    return entry_of(site, variable_at(loan, site->variable));
}

static PyObject *variable_member_entry(CallSite *site, Loan *loan) {
    Link *slot = usual_slot(loan, site->variable);
    PyObject *holder = slot ? slot_peek(slot) : NULL;
    if (holder && is_compact(holder) && knows_method(site, (Instance *)holder)) return method_entry(site, (Instance *)holder, false);
    if (!(holder = variable_at(loan, site->variable))) return NULL;
    PyObject *entry = member_entry(site, holder);
    Py_DECREF(holder);
    return entry;
}

static PyObject *find_entry(PyObject *self, PyObject *operand) {
    CallSite *site = (CallSite *)self;
    if (site->has_variable) return site->name ? variable_member_entry(site, (Loan *)operand) : variable_entry(site, (Loan *)operand);
    return site->name ? member_entry(site, operand) : entry_in_manner(operand, site->count, site->manner);
}

static PyObject *new_site(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    Py_ssize_t count;
    int manner;
    PyObject *variable, *name;
    if (!PyArg_ParseTuple(arguments, "niOO", &count, &manner, &variable, &name)) return NULL;
    CallSite *site = (CallSite *)type->tp_alloc(type, 0);
    if (!site) return NULL;
    site->count = count;
    site->manner = manner;
    site->has_variable = PyLong_Check(variable);
    if (site->has_variable) site->variable = PyLong_AsSsize_t(variable);
    if (!PyUnicode_Check(name)) return (PyObject *)site;
    site->name = Py_NewRef(name);
    PyUnicode_InternInPlace(&site->name);
    site->of_list = (Routine *)PyDict_GetItem(hooks.list_members, name);
    site->of_string = (Routine *)PyDict_GetItem(hooks.string_members, name);
    site->of_bytes = (Routine *)PyDict_GetItem(hooks.bytes_members, name);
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
