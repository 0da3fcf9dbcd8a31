#include <stdlib.h>

void multiply(const double *a, const double *b, double *product, int n) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            double sum = 0;
            for (int k = 0; k < n; k++) sum += a[i * n + k] * b[k * n + j];
            product[i * n + j] = sum;
        }
    }
}

static long run(int rounds) {
    double *a = calloc(150 * 150, sizeof *a), *product = calloc(150 * 150, sizeof *a);
    for (int i = 0; i < 150 * 150; i++) a[i] = i % 13;
    for (int round = 1; round <= rounds; a[round++] += 1) multiply(a, a, product, 150);
    return product[777];
}

long work(void) { return run(40); }
