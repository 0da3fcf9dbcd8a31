/* The order of destructors: strongly connected components, those that reach others first (Kosaraju's method). */
#include "internal.h"

typedef bool (*Filter)(const Node *node);

static size_t index_of(const Link *link) {
    return link == link->parent->annex ? link->parent->count : (size_t)(link - link->parent->links);
}

/* Push all that `node` reaches onto `finished`, depth first. `scratch` holds the link that led to a node, which
 * is both the way back and the place to go on from. Slots go last to first, so that siblings come out in order. */
static Node *finish_from(Node *node, Filter takes_part, Node *finished) {
    node->flags |= NODE_SEEN;
    node->scratch = NULL;
    for (size_t left = heap_slot_count(node);;) {
        if (left) {
            Link *link = heap_slot(node, --left);
            if (!link->parent || link->child->flags & NODE_SEEN || !takes_part(link->child)) continue;
            node = link->child;
            node->flags |= NODE_SEEN;
            node->scratch = link;
            left = heap_slot_count(node);
            continue;
        }
        node->next = finished;
        finished = node;
        Link *way_back = node->scratch;
        if (!way_back) return finished;
        node = way_back->parent;
        left = index_of(way_back);
    }
}

static Node *append(Node *last, Node *node) {
    node->flags &= ~NODE_SEEN;
    node->scratch = NULL;
    if (last) last->scratch = node;
    return node;
}

/* Pull each node's cycle forward to stand beside it. */
static Node *group_cycles(Node *finished) {
    Node *last = NULL;
    for (Node *start = finished; start; start = start->next) {
        if (!(start->flags & NODE_SEEN)) continue;
        for (Node *node = last = append(last, start); node; node = node->scratch)
            for (Link *link = node->incoming; link; link = link->next)
                if (link->parent->flags & NODE_SEEN) last = append(last, link->parent);
    }
    for (Node *node = finished; node; node = node->next) node->next = node->scratch;
    return finished;
}

static bool is_loose(const Node *node) { return node->flags & NODE_LOOSE; }

/* A collection on another thread may be waiting for a destructor, and its lists are not ours to use. */
static bool is_idle(const Node *node) { return !(node->flags & (NODE_WAITING | NODE_DOOMED)); }

Node *heap_order_dead(Node *dead) { return group_cycles(finish_from(dead, is_loose, NULL)); }

Node *heap_order_survivors(void) {
    /* Starting from the oldest makes unrelated nodes come out newest first, as a stack unwinds. */
    Node *oldest = heap_newest, *finished = NULL;
    while (oldest && oldest->older) oldest = oldest->older;
    for (Node *node = oldest; node;) {
        if (node->flags & NODE_FINALIZABLE && !(node->flags & NODE_SEEN) && is_idle(node))
            finished = finish_from(node, is_idle, finished);
        node = node == heap_newest ? NULL : (Node *)((char *)node->newer - offsetof(Node, older));
    }
    return group_cycles(finished);
}
