/* Questions about the heap that change nothing in it: exact levels, and whether the invariants hold. */
#include <stdlib.h>

#include "heap.h"

/* A node that the backward walk reached, with the answer if it should be the root. */
typedef struct {
    Node *node;
    Trace trace;
} Visit;

typedef struct {
    Visit *visits;
    size_t count, capacity;
} Walk;

static bool visit(Walk *walk, Visit found) {
    if (walk->count == walk->capacity) {
        size_t capacity = walk->capacity * 2 + 64;
        Visit *visits = realloc(walk->visits, capacity * sizeof(Visit));
        if (!visits) return false;
        walk->visits = visits;
        walk->capacity = capacity;
    }
    found.node->flags |= NODE_SEEN;
    walk->visits[walk->count++] = found;
    return true;
}

/* What holds a visible node, seen through hidden ones. */
typedef struct {
    bool has_parent, pinned;
} Holders;

/* Queue the visible parents of one visit. Hidden ones are a step of no length, so they are followed at once. */
static bool visit_parents(Walk *walk, size_t index, Holders *holders) {
    Trace from = walk->visits[index].trace;
    size_t first_new = walk->count;
    for (size_t at = index; at < walk->count; at = at == index ? first_new : at + 1) {
        Node *node = walk->visits[at].node;
        if (at != index && !(node->flags & NODE_HIDDEN)) continue;
        if (at != index && node->flags & NODE_ROOTED) holders->pinned = true;
        for (Link *link = node->incoming; link; link = link->next) {
            Node *parent = link->parent;
            if (parent->flags & NODE_SEEN || !(parent->flags & NODE_HIDDEN)) holders->has_parent = true;
            if (parent->flags & NODE_SEEN) continue;
            Trace trace = {from.level + 1, index ? from.parent : parent};
            if (!visit(walk, (Visit){parent, trace})) return false;
        }
    }
    return true;
}

bool heap_trace(Node *start, bool held, Trace *trace) {
    enum { NO_ROOT, ANY_PINNED, ONLY_OUTSIDE, SCOPE } best = NO_ROOT;
    Walk walk = {NULL, 0, 0};
    *trace = (Trace){0, NULL};
    bool fits = visit(&walk, (Visit){start, *trace});
    for (size_t index = 0; fits && index < walk.count && best != SCOPE; index++) {
        Visit here = walk.visits[index];
        if (here.node->flags & NODE_HIDDEN) continue;
        Holders holders = {false, index ? here.node->flags & NODE_ROOTED : held};
        if (here.node->flags & NODE_ANCHORED) {
            best = SCOPE;
            *trace = (Trace){here.trace.level + 1, here.trace.parent};
        } else if ((fits = visit_parents(&walk, index, &holders))) {
            if (best < ONLY_OUTSIDE && !holders.has_parent) best = ONLY_OUTSIDE;
            else if (best < ANY_PINNED && holders.pinned) best = ANY_PINNED;
            else continue;
            *trace = here.trace;
        }
    }
    for (size_t index = 0; index < walk.count; index++) walk.visits[index].node->flags &= ~NODE_SEEN;
    free(walk.visits);
    return fits;
}

static const char *check_incoming(Node *node, size_t *listed) {
    bool has_prime = false;
    for (Link **place = &node->incoming; *place; place = &(*place)->next, ++*listed) {
        Link *link = *place;
        if (link->back != place || link->child != node || !link->parent) return "a node's list of links is broken";
        has_prime |= link == node->prime;
    }
    if (!node->prime) return node->flags & NODE_ROOTED ? NULL : "a node has no prime link and is no root";
    if (!has_prime) return "a prime link is not among the links to its node";
    if (node->prime->parent->level >= node->level) return "a level is not above that of the prime parent";
    return NULL;
}

const char *heap_check(void) {
    size_t listed = 0, links = 0;
    for (Node *node = heap_newest; node; node = node->older) {
        if (node->flags & (NODE_LOOSE | NODE_SEEN | NODE_ANCHORED)) return "a search left its mark behind";
        if (!heap_depth && node->flags & (NODE_WAITING | NODE_DOOMED)) return "a collection was left unfinished";
        const char *fault = check_incoming(node, &listed);
        if (fault) return fault;
        for (size_t i = 0; i < heap_slot_count(node); i++) {
            Link *link = heap_slot(node, i);
            if (!link->parent) continue;
            if (link->parent != node || *link->back != link) return "a link is not listed at its child";
            links++;
        }
    }
    return links == listed ? NULL : "a link is listed that no node has";
}
