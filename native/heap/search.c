/* Finding an orphan a new prime link, or the proof that it has none.
 *
 * Two searches take turns, with doubling budgets, so the cost is that of the cheaper one: climbing from a parent
 * towards a root, and loosening the orphan's subtree to look for a way in from outside. */
#include "internal.h"

/* How many slots or parents are looked at for a short cut that a search can do without. */
#define GLANCE 8

static Node *drifted;

static void set_level(Node *node, int64_t level) {
    node->level = level;
    if (level > LEVEL_LIMIT || level < -LEVEL_LIMIT) drifted = node;
}

static Node *prime_child(const Link *link) { return link->parent && link->child->prime == link ? link->child : NULL; }

static void renumber_tree(Node *node) {
    while (node->prime) node = node->prime->parent;
    node->level = 0;
    for (Node *stack = NULL;; node = stack, stack = stack->scratch) {
        for (size_t i = 0; i < heap_slot_count(node); i++) {
            Node *child = prime_child(heap_slot(node, i));
            if (!child) continue;
            child->level = node->level + LEVEL_GAP;
            child->scratch = stack;
            stack = child;
        }
        if (!stack) return;
    }
}

/* A level that nothing in the orphan's subtree is below. The orphan itself may rise to just under it. */
static int64_t ceiling_of(const Node *orphan) {
    if (orphan->count > GLANCE) return orphan->level + 1;
    int64_t ceiling = 4 * LEVEL_LIMIT;
    for (size_t i = 0; i < heap_slot_count(orphan); i++) {
        Node *child = prime_child(heap_slot(orphan, i));
        if (child && child->level < ceiling) ceiling = child->level;
    }
    return ceiling;
}

/* Make `link` prime, and space out the `length` nodes from its child up to just below `anchor`. */
static void adopt(Link *link, Node *anchor, int64_t length, int64_t step) {
    Node *node = link->child;
    node->prime = link;
    set_level(node, anchor->level + length * step);
    while ((node = node->prime->parent) != anchor) {
        int64_t level = anchor->level + --length * step;
        /* Only lowering is safe here: these nodes have other children. */
        if (level < node->level) node->level = level;
    }
}

/* Follow the chain above `link` for a node that is surely no descendant of its child, and has room below it. */
static bool climb(Link *link, int64_t ceiling, int64_t budget) {
    Node *node = link->parent;
    for (int64_t length = 1; length <= budget && !(node->flags & NODE_LOOSE); length++) {
        if (node->level < ceiling) {
            int64_t room = ceiling - node->level;
            int64_t step = room > (length + 1) * LEVEL_GAP ? LEVEL_GAP : room / (length + 1);
            /* Longer stretches must end up sparser, or one crowded spot would be renumbered over and over. */
            if (step * step >= length) {
                adopt(link, node, length, step);
                return true;
            }
        }
        if (node->flags & NODE_ROOTED) {
            node->prime = NULL;
            set_level(node, ceiling - (length + 1) * LEVEL_GAP);
            adopt(link, node, length, LEVEL_GAP);
            return true;
        }
        node = node->prime->parent;
    }
    return false;
}

static bool adopt_by_lower(Node *node, int64_t below, int64_t budget) {
    for (Link *link = node->incoming; link && budget--; link = link->next) {
        if (link->parent->level < below) {
            node->prime = link;
            return true;
        }
    }
    return false;
}

static bool climb_any(Node *orphan, int64_t ceiling, int64_t budget) {
    int64_t share = budget;
    for (Link *link = orphan->incoming; link && budget--; link = link->next, share = (share + 1) / 2)
        if (climb(link, ceiling, share)) return true;
    return false;
}

/* Take a descendant out of the orphan's subtree, if that is quick, so that what hangs from it is never visited. */
static bool slips_away(Node *node, const Node *orphan) {
    if (node->flags & NODE_ROOTED) {
        node->prime = NULL;
        return true;
    }
    if (adopt_by_lower(node, orphan->level, GLANCE)) return true;
    int looked = 0;
    for (Link *link = node->incoming; link && looked++ < GLANCE; link = link->next)
        if (link->parent->flags & NODE_ROOTED) return climb(link, node->level + 1, 1);
    /* Among many parents, as the children of a container are, the pinned one is hard to find from here. */
    Node *likely = looked > GLANCE ? heap_last_pinned : NULL;
    for (size_t i = 0; likely && likely->flags & NODE_ROOTED && i < likely->count && i < GLANCE; i++)
        if (likely->links[i].parent && likely->links[i].child == node) return climb(likely->links + i, node->level + 1, 1);
    return false;
}

typedef struct {
    Node *orphan, *current, *last;
    size_t slot;
} Sweep;

/* Mark more of the subtree loose. True once all of it is. */
static bool loosen(Sweep *sweep, int64_t budget) {
    for (; sweep->current; sweep->current = sweep->current->next, sweep->slot = 0) {
        for (; sweep->slot < heap_slot_count(sweep->current); sweep->slot++) {
            if (!budget--) return false;
            Node *child = prime_child(heap_slot(sweep->current, sweep->slot));
            if (!child || slips_away(child, sweep->orphan)) continue;
            child->flags |= NODE_LOOSE;
            child->next = NULL;
            sweep->last = sweep->last->next = child;
        }
    }
    return true;
}

static Node *fasten(Link *link) {
    Node *node = link->child;
    node->flags &= ~NODE_LOOSE;
    node->prime = link;
    node->scratch = NULL;
    set_level(node, link->parent->level + LEVEL_GAP);
    return node;
}

/* Attach the child of a link from a firm node, and every loose node that it reaches. */
static void fasten_all_from(Link *way_in) {
    Node *last = fasten(way_in);
    for (Node *node = last; node; node = node->scratch) {
        for (size_t i = 0; i < heap_slot_count(node); i++) {
            Link *link = heap_slot(node, i);
            if (!link->parent || !(link->child->flags & NODE_LOOSE)) continue;
            last->scratch = link->child;
            last = fasten(link);
        }
    }
}

static Node *keep_what_has_a_way_in(Node *loose) {
    for (Node *node = loose; node; node = node->next)
        for (Link *link = node->incoming; link && node->flags & NODE_LOOSE; link = link->next)
            if (!(link->parent->flags & NODE_LOOSE)) fasten_all_from(link);
    for (Node **place = &loose; *place;) {
        if ((*place)->flags & NODE_LOOSE) place = &(*place)->next;
        else *place = (*place)->next;
    }
    return loose;
}

static Node *search(Node *orphan) {
    Sweep sweep = {orphan, orphan, orphan, 0};
    int64_t ceiling = ceiling_of(orphan);
    for (int64_t budget = GLANCE; !climb_any(orphan, ceiling, budget); budget *= 2)
        if (loosen(&sweep, budget)) return keep_what_has_a_way_in(orphan);
    for (Node *node = orphan; node; node = node->next) node->flags &= ~NODE_LOOSE;
    return NULL;
}

Node *heap_search(Node *orphan) {
    if (adopt_by_lower(orphan, orphan->level, GLANCE)) return NULL;
    orphan->flags |= NODE_LOOSE;
    orphan->next = NULL;
    /* With no parent at all it dies alone, and its children then search for themselves. */
    if (!orphan->incoming) return orphan;
    Node *dead = search(orphan);
    if (drifted) renumber_tree(drifted);
    drifted = NULL;
    return dead;
}
