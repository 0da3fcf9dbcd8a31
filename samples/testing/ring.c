#include "ring.h"

#include <stdint.h>
#include <stdlib.h>

struct ring {
    size_t capacity, first, count;
    unsigned char bytes[];
};

ring *ring_new(size_t capacity) {
    ring *queue = capacity && capacity <= SIZE_MAX - sizeof(ring) ? malloc(sizeof(ring) + capacity) : NULL;
    if (queue) *queue = (ring){.capacity = capacity};
    return queue;
}

void ring_free(ring *queue) { free(queue); }

size_t ring_count(const ring *queue) { return queue->count; }

size_t ring_write(ring *queue, const void *bytes, size_t size) {
    const unsigned char *from = bytes;
    size_t moved = 0;
    for (; moved < size && queue->count < queue->capacity; queue->count++)
        queue->bytes[(queue->first + queue->count) % queue->capacity] = from[moved++];
    return moved;
}

size_t ring_read(ring *queue, void *bytes, size_t size) {
    unsigned char *to = bytes;
    size_t moved = 0;
    for (; moved < size && queue->count; queue->count--) {
        to[moved++] = queue->bytes[queue->first];
        queue->first = (queue->first + 1) % queue->capacity;
    }
    return moved;
}
