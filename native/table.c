/* The hash table of an object with many keys, or with keys that are not names.
 *
 * Entries stay in insertion order in the node's slots. A removed one leaves both of its slots empty, and its
 * bucket in use. Comparing keys runs no Python code, so nothing changes during a search. */
#include "values.h"

#define NO_ENTRY UINT32_MAX
#define LEAST_BUCKETS 8

struct Table {
    size_t mask, capacity;
    uint32_t *buckets;
    size_t first; /* No entry before this one is left. */
    Py_hash_t hashes[];
};

/* Later probes draw on ever higher bits, so that integers with equal low bits part ways. */
typedef struct {
    size_t bucket, rest;
} Probe;

static Probe first_probe(const Table *table, Py_hash_t hash) { return (Probe){hash & table->mask, hash}; }

static Probe next_probe(const Table *table, Probe probe) {
    return (Probe){(probe.bucket * 5 + (probe.rest >> 5) + 1) & table->mask, probe.rest >> 5};
}

/* It takes over the bucket of a removed entry, or a key that comes and goes would have an ever longer search. */
static void index_entry(Table *table, const Link *slots, size_t entry, Py_hash_t hash) {
    Probe probe = first_probe(table, hash);
    for (size_t other; (other = table->buckets[probe.bucket]) != NO_ENTRY && slot_peek(slots + 2 * other);)
        probe = next_probe(table, probe);
    table->buckets[probe.bucket] = (uint32_t)entry;
    table->hashes[entry] = hash;
}

/* An empty table with room to spare beyond `entries`, and slots to go with it. */
static Table *new_table(size_t entries, Link **slots) {
    size_t buckets = LEAST_BUCKETS;
    while (buckets / 2 < entries + entries / 2 + 1) buckets *= 2;
    size_t capacity = buckets / 2;
    Table *table = PyMem_Malloc(sizeof(Table) + capacity * sizeof(Py_hash_t) + buckets * sizeof(uint32_t));
    *slots = table && buckets <= UINT32_MAX ? PyMem_Malloc(2 * capacity * sizeof(Link)) : NULL;
    if (!*slots) {
        PyMem_Free(table);
        return (Table *)PyErr_NoMemory();
    }
    *table = (Table){buckets - 1, capacity, (uint32_t *)(table->hashes + capacity), 0};
    memset(table->buckets, 0xFF, buckets * sizeof(uint32_t));
    return table;
}

static void install(Object *object, Table *table, Link *slots, size_t entries) {
    Node *node = node_of(object);
    if (node->flags & NODE_OWN_SLOTS) PyMem_Free(node->links);
    if (!object->shape) PyMem_Free(object->table);
    node->flags |= NODE_OWN_SLOTS;
    node->links = slots;
    node->count = 2 * entries;
    object->shape = NULL;
    object->table = table;
}

bool table_convert(Object *object) {
    Node *node = node_of(object);
    Link *slots;
    Table *table = new_table(node->count, &slots);
    if (!table) return false;
    for (size_t entry = 0; entry < node->count; entry++) {
        PyObject *key = PyTuple_GET_ITEM(object->shape->keys, entry);
        slot_fill(node, slots + 2 * entry, key);
        heap_move(slots + 2 * entry + 1, node->links + entry);
        index_entry(table, slots, entry, PyObject_Hash(key));
    }
    install(object, table, slots, node->count);
    return true;
}

static bool is_kept(Object *object, size_t slot) { return object->walkers || slot_peek(node_of(object)->links + slot); }

static bool rebuild(Object *object) {
    Node *node = node_of(object);
    size_t entries = 0;
    for (size_t slot = 0; slot < node->count; slot += 2) entries += is_kept(object, slot);
    Link *slots;
    Table *table = new_table(entries, &slots);
    if (!table) return false;
    for (size_t slot = 0, entry = 0; slot < node->count; slot += 2) {
        if (!is_kept(object, slot)) continue;
        heap_move(slots + 2 * entry, node->links + slot);
        heap_move(slots + 2 * entry + 1, node->links + slot + 1);
        index_entry(table, slots, entry++, object->table->hashes[slot / 2]);
    }
    install(object, table, slots, entries);
    return true;
}

size_t table_slot_count(Object *object) { return 2 * object->table->capacity; }

size_t table_first_entry(Object *object) {
    Node *node = node_of(object);
    size_t *first = &object->table->first;
    while (2 * *first < node->count && !slot_peek(node->links + 2 * *first)) ++*first;
    return *first;
}

static PyObject *identity_of_key(PyObject *key) { return Py_IS_TYPE(key, &BoxType) ? identity_of(key) : NULL; }

/* `stored` may be unpinned, so it must not be handed to Python. */
static bool same_key(PyObject *stored, PyObject *key) {
    if (is_value(stored) || is_value(key)) {
        stored = identity_of_key(stored);
        key = identity_of_key(key);
    }
    if (stored && key && PyUnicode_CheckExact(stored) && PyUnicode_CheckExact(key)) return !PyUnicode_Compare(stored, key);
    return stored && key && PyObject_RichCompareBool(stored, key, Py_EQ) > 0;
}

static Py_hash_t hash_of(PyObject *key) {
    Py_hash_t known = PyUnicode_CheckExact(key) ? ((PyASCIIObject *)key)->hash : -1;
    return known != -1 ? known : PyObject_Hash(key);
}

Link *table_find(Object *object, PyObject *key) {
    Py_hash_t hash = hash_of(key);
    if (hash == -1) return NULL;
    Table *table = object->table;
    for (Probe probe = first_probe(table, hash);; probe = next_probe(table, probe)) {
        uint32_t entry = table->buckets[probe.bucket];
        if (entry == NO_ENTRY) return NULL;
        if (table->hashes[entry] != hash) continue;
        Link *slot = node_of(object)->links + 2 * (size_t)entry;
        PyObject *stored = slot_peek(slot);
        if (stored == key || (stored && same_key(stored, key))) return slot + 1;
    }
}

bool table_add(Object *object, PyObject *key, PyObject *value) {
    Node *node = node_of(object);
    Py_hash_t hash = hash_of(key);
    if (hash == -1 || (node->count / 2 == object->table->capacity && !rebuild(object))) return false;
    index_entry(object->table, node->links, node->count / 2, hash);
    slot_fill(node, node->links + node->count++, key);
    slot_fill(node, node->links + node->count++, value);
    return true;
}
