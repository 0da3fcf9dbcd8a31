/* What the collector's own files share. Lists run through `next`. */
#ifndef RUNE_HEAP_INTERNAL_H
#define RUNE_HEAP_INTERNAL_H

#include "heap.h"

/* Find a prime link for an orphan. Gives the nodes that are unreachable, marked loose and the orphan first. */
Node *heap_search(Node *orphan);

/* Sort what heap_search gave, so that a node comes before all that it reaches outside its own cycle. */
Node *heap_order_dead(Node *dead);

#endif
