/* Strings as C gets them, and how long they last. C may keep any pointer that it is given, and nothing tells Rune.
 *
 * For a pointer to const, C gets the string's own bytes. For any other it gets a copy, which lasts as long as the string,
 * and is lent again while C has left it unchanged. Whatever would end sooner lingers a while. */
#include "ffi.h"

/* Memory lingers while a thousand more strings, or a megabyte of them, are given to C. Each of those can take three
 * places: for itself, for the copy that C changed last time, and for the list that it is in. */
#define LINGERING_PLACES 3072
#define LINGERING_BYTES (2 << 20)

static struct {
    PyObject *memory;
    size_t size;
} lingering[LINGERING_PLACES];
static size_t oldest, newest, lingering_bytes; /* The indexes only grow. */

/* By the identity of a string and the function that was given it: a list of that string, the index of the copy that was
 * last looked at, and the spans of its copies. */
static PyObject *loans;
enum { STRING, TURN, FIRST_COPY };
/* By text, the span of the copy that was given for a `void *`. */
static PyObject *lasting;
/* The loans are swept whenever they have grown by half, counted in bytes. */
#define LEAST_BYTES_TO_SWEEP (64 << 10)
#define BYTES_FOR_A_LOAN 256
static size_t loaned_bytes, bytes_to_sweep;

const char *text_of(PyObject *value, Py_ssize_t *size) {
    if (PyBytes_Check(value)) {
        *size = PyBytes_GET_SIZE(value);
        return PyBytes_AS_STRING(value);
    }
    if (!PyUnicode_Check(value)) return NULL;
    const char *text = PyUnicode_AsUTF8AndSize(value, size);
    if (!text) PyErr_Clear();
    return text;
}

void linger(PyObject *memory, size_t size) {
    const size_t slots = LINGERING_PLACES;
    while (oldest != newest) {
        size_t slot = oldest % slots, later_bytes = lingering_bytes - lingering[slot].size;
        if (newest - oldest < slots && later_bytes <= LINGERING_BYTES) break;
        lingering_bytes = later_bytes;
        oldest++;
        Py_CLEAR(lingering[slot].memory);
    }
    lingering[newest % slots].memory = Py_NewRef(memory);
    lingering[newest++ % slots].size = size;
    lingering_bytes += size;
}

static size_t bytes_of_loan(PyObject *loan) {
    size_t bytes = 0;
    for (Py_ssize_t i = FIRST_COPY; i < PyList_GET_SIZE(loan); i++) {
        Span *copy = (Span *)PyList_GET_ITEM(loan, i);
        bytes += BYTES_FOR_A_LOAN + copy->high - copy->low;
    }
    return bytes;
}

static void count_loans_as_holders(Py_ssize_t change) {
    PyObject *loan;
    for (Py_ssize_t at = 0; PyDict_Next(loans, &at, NULL, &loan);)
        Py_SET_REFCNT(PyList_GET_ITEM(loan, STRING), Py_REFCNT(PyList_GET_ITEM(loan, STRING)) + change);
}

/* Ends the loans of the strings that nothing else holds. Several loans can be of one string. */
static bool sweep_loans(void) {
    PyObject *kept = PyDict_New(), *key, *loan;
    if (!kept) return false;
    bool fits = true;
    loaned_bytes = 0;
    count_loans_as_holders(-1);
    for (Py_ssize_t at = 0; fits && PyDict_Next(loans, &at, &key, &loan);) {
        if (!Py_REFCNT(PyList_GET_ITEM(loan, STRING))) continue;
        loaned_bytes += bytes_of_loan(loan);
        fits = PyDict_SetItem(kept, key, loan) == 0;
    }
    count_loans_as_holders(1);
    bytes_to_sweep = loaned_bytes + loaned_bytes / 2 + LEAST_BYTES_TO_SWEEP;
    if (fits) Py_SETREF(loans, Py_NewRef(kept));
    Py_DECREF(kept);
    return fits;
}

static PyObject *loan_of(PyObject *value, uintptr_t user, size_t total) {
    if (loaned_bytes > bytes_to_sweep && !sweep_loans()) return NULL;
    uintptr_t identity[] = {(uintptr_t)value, user, total}; /* Wide text has another size. */
    PyObject *key = PyBytes_FromStringAndSize((char *)identity, sizeof identity);
    PyObject *loan = key ? Py_XNewRef(PyDict_GetItemWithError(loans, key)) : NULL;
    if (key && !loan && (loan = PyList_New(FIRST_COPY))) {
        PyList_SET_ITEM(loan, STRING, Py_NewRef(value));
        PyList_SET_ITEM(loan, TURN, PyLong_FromLong(0));
        PyObject_GC_UnTrack(loan);
        if (PyDict_SetItem(loans, key, loan) < 0) Py_CLEAR(loan);
    }
    Py_XDECREF(key);
    return loan;
}

/* What a copy is to hold: `size` bytes, and a terminator that makes `total`. */
typedef struct {
    Layout *array;
    const char *data;
    size_t size, total;
} Text;

static bool is_unchanged(const Span *copy, const Text *text) {
    static const char zeros[sizeof(wchar_t)];
    return copy->high - copy->low == text->total && !memcmp(copy->block, text->data, text->size) &&
           !memcmp((char *)copy->block + text->size, zeros, text->total - text->size);
}

static PyObject *new_copy(const Text *text) {
    PyObject *copy = allocate_value(text->array, text->total, text->total / text->array->target->size);
    if (copy) memcpy(span_of(copy)->block, text->data, text->size);
    return copy;
}

static void retire(Span *changed) { linger((PyObject *)changed, changed->high - changed->low); }

static PyObject *lasting_copy(PyObject *value, const Text *text) {
    Span *old = (Span *)PyDict_GetItemWithError(lasting, value);
    if (old && is_unchanged(old, text)) return box_for(text->array, (Span *)Py_NewRef(old));
    if (old) retire(old);
    PyObject *copy = new_copy(text);
    if (copy && PyDict_SetItem(lasting, value, (PyObject *)span_of(copy)) < 0) Py_CLEAR(copy);
    return copy;
}

/* A copy that anything else still leads to is not lent again. Only two are looked at, each time the next two. */
static PyObject *spare_copy(PyObject *loan, const Text *text) {
    for (int tries = 0; tries < 2 && PyList_GET_SIZE(loan) > FIRST_COPY; tries++) {
        Py_ssize_t count = PyList_GET_SIZE(loan), turn = (index_from(PyList_GET_ITEM(loan, TURN)) + 1) % (count - FIRST_COPY);
        if (PyList_SetItem(loan, TURN, PyLong_FromSsize_t(turn)) < 0 || PyErr_Occurred()) return NULL;
        Span *copy = (Span *)PyList_GET_ITEM(loan, FIRST_COPY + turn);
        bool is_fresh = is_unchanged(copy, text);
        if (is_fresh && Py_REFCNT(copy) == 1) return box_for(text->array, (Span *)Py_NewRef(copy));
        if (is_fresh) continue;
        retire(copy);
        PyList_SetItem(loan, FIRST_COPY + turn, Py_NewRef(PyList_GET_ITEM(loan, count - 1)));
        if (PyList_SetSlice(loan, count - 1, count, NULL) < 0) return NULL;
    }
    return NULL;
}

static PyObject *copy_on_loan(PyObject *value, const Text *text, uintptr_t user) {
    PyObject *loan = loan_of(value, user, text->total), *copy = loan ? spare_copy(loan, text) : NULL;
    if (!copy && !PyErr_Occurred() && (copy = new_copy(text))) {
        loaned_bytes += BYTES_FOR_A_LOAN + text->total;
        if (PyList_Append(loan, (PyObject *)span_of(copy)) < 0) Py_CLEAR(copy);
    }
    Py_XDECREF(loan);
    return copy;
}

PyObject *lend_copy(Layout *pointer, PyObject *value, const char *data, size_t size, uintptr_t user) {
    Text text = {pointer->sibling, data, size, size + pointer->sibling->target->size};
    if (pointer->target->form == VOID && !pointer->target->is_const && PyUnicode_Check(value)) return lasting_copy(value, &text);
    linger(value, size);
    return copy_on_loan(value, &text, user);
}

bool takes_texts(const Layout *pointer) {
    const Layout *item = pointer->target;
    return item->form == POINTER && item->holds_bytes && !item->target->is_const && item->sibling;
}

/* A list of strings for `char **`. Its temporary has the pointers and a null one, and its source their copies. */
PyObject *copy_of_texts(Layout *pointer, PyObject *list, uintptr_t user) {
    size_t count = node_of(list)->count;
    PyObject *array = allocate_value(pointer->sibling, (count + 1) * sizeof(char *), count + 1);
    PyObject *copies = array ? span_of(array)->source = PyList_New(0) : NULL;
    for (size_t i = 0; copies && i < count && i < node_of(list)->count; i++) {
        PyObject *value = slot_peek(node_of(list)->links + i);
        Py_ssize_t size;
        const char *text = text_of(value, &size);
        PyObject *copy = text ? lend_copy(pointer->target, value, text, size, user) : NULL;
        if (copy) ((void **)span_of(array)->block)[i] = span_of(copy)->block;
        if (!copy || PyList_Append(copies, (PyObject *)span_of(copy)) < 0) copies = NULL;
        Py_XDECREF(copy);
    }
    if (!copies) Py_CLEAR(array);
    return array;
}

/* C may have only reordered the pointers, as getopt does, and then each is still the string that it was made from. */
bool load_texts(Layout *item, const Span *array, PyObject *list, PyObject *const *held, Py_ssize_t held_count) {
    PyObject *old = NULL, *const *copies = PySequence_Fast_ITEMS(array->source);
    void **pointers = array->block;
    size_t count = PyList_GET_SIZE(array->source);
    bool fits = true;
    for (size_t i = 0; fits && i < count && i < node_of(list)->count; i++) {
        if (pointers[i] == ((Span *)copies[i])->block) continue;
        if (!old && !(old = PySequence_Tuple(list))) return false;
        size_t from = 0, known = Py_MIN(count, (size_t)PyTuple_GET_SIZE(old));
        while (from < known && ((Span *)copies[from])->block != pointers[i]) from++;
        PyObject *value = from < known ? Py_NewRef(PyTuple_GET_ITEM(old, from))
                                       : pointer_among(item, (uintptr_t)pointers[i], held, held_count);
        PyObject *index = value ? PyLong_FromSize_t(i) : NULL;
        fits = index && PyObject_SetItem(list, index, value) == 0;
        Py_XDECREF(index);
        Py_XDECREF(value);
    }
    Py_XDECREF(old);
    return fits;
}

PyObject *lend_text(Layout *layout, PyObject *value) {
    PyObject *pointer = pointer_into_text(layout, 0, value);
    if (pointer && pointer != Py_None) linger(value, span_of(pointer)->high - span_of(pointer)->low);
    return pointer;
}

FASTCALL(view_text) {
    Layout *layout = first_layout("view_text", arguments, count, 2);
    return layout ? lend_text(layout, arguments[1]) : NULL;
}

FASTCALL(lend_copy_) {
    Layout *pointer = first_layout("lend_copy", arguments, count, 3);
    Py_ssize_t size;
    char *data;
    if (!pointer || PyBytes_AsStringAndSize(arguments[2], &data, &size) < 0) return NULL;
    return lend_copy(pointer, arguments[1], data, size, 0);
}

ONE_ARGUMENT(linger_, span) {
    if (!expect_type(span, &SpanType)) return NULL;
    retire((Span *)span);
    Py_RETURN_NONE;
}

bool start_strings(void) { return (loans = PyDict_New()) && (lasting = PyDict_New()); }

PyMethodDef string_functions[] = {
    EXPORT("view_text", view_text, METH_FASTCALL),
    EXPORT("lend_copy", lend_copy_, METH_FASTCALL),
    EXPORT("linger", linger_, METH_O),
    EXPORTS_END,
};
