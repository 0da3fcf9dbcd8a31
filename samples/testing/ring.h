/* A queue of bytes in a block of fixed size. Rune finds ring.c beside this header and compiles it. */
#ifndef RING_H
#define RING_H

#include <stddef.h>

typedef struct ring ring;

/* Gives NULL if the capacity is 0, or there is no memory. */
ring *ring_new(size_t capacity);
void ring_free(ring *queue);

/* How many bytes are waiting. */
size_t ring_count(const ring *queue);

/* Each moves as many of the bytes as it can, and gives that number. */
size_t ring_write(ring *queue, const void *bytes, size_t size);
size_t ring_read(ring *queue, void *bytes, size_t size);

#endif
