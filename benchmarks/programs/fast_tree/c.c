#include <stdlib.h>

typedef struct tree { int key; struct tree *left, *right; } tree;

static tree *grow(int depth) {
    tree *made = malloc(sizeof *made);
    *made = depth ? (tree){depth, grow(depth - 1), grow(depth - 1)} : (tree){0};
    return made;
}

static long weight(const tree *node) { return node ? node->key + weight(node->left) + weight(node->right) : 0; }

static void fell(tree *node) {
    if (!node) return;
    fell(node->left);
    fell(node->right);
    free(node);
}

static long run(int rounds) {
    long total = 0;
    for (int round = 0; round < rounds; round++) {
        tree *root = grow(14);
        total += weight(root);
        fell(root);
    }
    return total;
}

long work(void) { return run(100); }
