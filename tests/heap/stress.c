/* The collector alone under seeded random changes, held against a plain search from the pinned nodes.
 * Usage: stress SEED STEPS. Destructors change the heap too, and some keep their node. */
#include <stdio.h>
#include <stdlib.h>

#include "heap.h"

#define MOST 120
#define SLOTS 11
#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

typedef struct {
    Node node;
    Link slots[SLOTS], annex;
    int index, distance;
} Thing;

static Thing *things[MOST];
static unsigned long long state;
static long destroyed, finalized;
static bool closing;

static void fail(const char *what, int line) {
    fprintf(stderr, "line %d: %s\n", line, what);
    abort();
}

static int below(int limit) {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    return (int)((state >> 33) % (unsigned)limit);
}

static Thing *child_of(Thing *thing, size_t slot) {
    Link *link = heap_slot(&thing->node, slot);
    return link->parent ? (Thing *)link->child : NULL;
}

/* Sets each thing's distance from those with one of the flags, or -1. */
static void measure_from(uint32_t flags, const Thing *start) {
    Thing *queue[MOST];
    int count = 0;
    for (int i = 0; i < MOST; i++) {
        if (!things[i]) continue;
        things[i]->distance = things[i]->node.flags & flags || things[i] == start ? 0 : -1;
        if (!things[i]->distance) queue[count++] = things[i];
    }
    for (int at = 0; at < count; at++) {
        for (size_t slot = 0; slot < heap_slot_count(&queue[at]->node); slot++) {
            Thing *child = child_of(queue[at], slot);
            if (!child || child->distance >= 0) continue;
            child->distance = queue[at]->distance + 1;
            queue[count++] = child;
        }
    }
}

/* A thing that a program could get at: from a pinned one, or from the one whose destructor is running. */
static Thing *pick(Thing *running) {
    measure_from(NODE_PINNED, running);
    for (int tries = 0; tries < 4 * MOST; tries++) {
        Thing *thing = things[below(MOST)];
        if (thing && thing->distance >= 0) return thing;
    }
    return NULL;
}

static void create(void) {
    int index = below(MOST);
    if (things[index]) return;
    Thing *thing = things[index] = calloc(1, sizeof(Thing));
    thing->index = index;
    heap_add(&thing->node, thing->slots, below(5) ? 0 : NODE_FINALIZABLE);
    thing->node.count = below(8) ? 2 : SLOTS;
    if (!below(3)) thing->node.annex = &thing->annex;
}

static void relink(Thing *parent, Thing *child) {
    Link *link = heap_slot(&parent->node, below((int)heap_slot_count(&parent->node)));
    bool borrowed = child && !(child->node.flags & NODE_PINNED);
    if (borrowed) heap_pin(&child->node);
    Node *waiting = link->parent ? heap_unlink(link, NULL) : NULL;
    if (child) heap_link(&parent->node, link, &child->node);
    if (borrowed) {
        child->node.flags &= ~NODE_PINNED;
        waiting = heap_enlist(&child->node, waiting);
    }
    heap_settle(waiting);
}

static void swap_slots(Thing *thing) {
    Link spare;
    heap_move(&spare, &thing->slots[0]);
    heap_move(&thing->slots[0], &thing->slots[1]);
    heap_move(&thing->slots[1], &spare);
}

static void change(Thing *running) {
    int choice = below(100), pinned = 0;
    for (int i = 0; i < MOST; i++) pinned += things[i] && things[i]->node.flags & NODE_PINNED;
    Thing *thing = pick(running);
    if (!thing || choice < 22) {
        create();
    } else if (choice < 70) {
        relink(thing, pick(running));
    } else if (choice < 72) {
        relink(thing, NULL);
    } else if (choice < 75) {
        swap_slots(thing);
    } else if (choice < 80) {
        heap_pin(&thing->node);
    } else if (pinned > 2) {
        while (!(thing = things[below(MOST)]) || !(thing->node.flags & NODE_PINNED)) continue;
        /* Often hang it on the graph first, so that the graph grows deep. */
        Thing *parent = pick(running);
        Link *link = parent ? &parent->slots[below(2)] : NULL;
        if (link && !link->parent) heap_link(&parent->node, link, &thing->node);
        heap_settle(heap_unpin(&thing->node));
    }
}

bool heap_host_is_in_use(Node *lent) { return lent->flags & NODE_LENT; }

void heap_host_hold(Node *lent) { lent->flags &= ~NODE_LENT; }

void heap_host_finalize(Node *node) {
    Thing *thing = (Thing *)node;
    REQUIRE(!heap_check());
    if (heap_depth == 1) {
        measure_from(NODE_PINNED, NULL);
        REQUIRE(thing->distance < 0);
    }
    /* Whatever still awaits its destructor and reaches this one must be in a cycle with it. */
    bool reached[MOST];
    measure_from(0, thing);
    for (int i = 0; i < MOST; i++) reached[i] = things[i] && things[i]->distance >= 0;
    for (int i = 0; closing && i < MOST; i++) {
        if (!things[i] || reached[i] || !(things[i]->node.flags & NODE_FINALIZABLE)) continue;
        measure_from(0, things[i]);
        REQUIRE(thing->distance < 0);
    }
    node->flags &= ~NODE_FINALIZABLE;
    finalized++;
    for (int changes = closing ? 0 : below(4); changes > 0; changes--) change(thing);
}

void heap_host_dispose(Node *node) {
    REQUIRE(!(node->flags & (NODE_PINNED | NODE_FINALIZABLE)));
    things[((Thing *)node)->index] = NULL;
    destroyed++;
    free(node);
}

static void check_a_level(void) {
    Thing *scope_holds = pick(NULL), *thing = pick(NULL);
    if (!scope_holds || !thing) return;
    measure_from(0, scope_holds);
    if (thing->distance < 0) return;
    Trace trace;
    scope_holds->node.flags |= NODE_ANCHORED;
    REQUIRE(heap_trace(&thing->node, false, &trace));
    scope_holds->node.flags &= ~NODE_ANCHORED;
    REQUIRE(trace.level == (size_t)thing->distance + 1);
    REQUIRE(thing == scope_holds ? !trace.parent : ((Thing *)trace.parent)->distance == thing->distance - 1);
}

static void let_everything_go(void) {
    closing = true;
    for (int i = 0; i < MOST; i++)
        if (things[i] && things[i]->node.flags & NODE_PINNED) heap_settle(heap_unpin(&things[i]->node));
    REQUIRE(!heap_newest);
    closing = false;
}

int main(int count, char **arguments) {
    REQUIRE(count == 3);
    state = strtoull(arguments[1], NULL, 10);
    for (long steps = atol(arguments[2]); steps > 0; steps--) {
        change(NULL);
        const char *fault = heap_check();
        if (fault) fail(fault, __LINE__);
        measure_from(NODE_PINNED, NULL);
        for (int i = 0; i < MOST; i++) REQUIRE(!things[i] || things[i]->distance >= 0);
        check_a_level();
        if (!below(2000)) let_everything_go();
    }
    let_everything_go();
    printf("%ld %ld\n", destroyed, finalized);
    return 0;
}
