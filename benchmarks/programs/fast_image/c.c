#include <stdlib.h>

static void brighten(unsigned char *pixels, int count, int amount) {
    for (int i = 0; i < count; i++) pixels[i] = pixels[i] + amount > 255 ? 255 : pixels[i] + amount;
}

static void blur(const unsigned char *source, unsigned char *target, int width, int height) {
    for (int y = 1; y < height - 1; y++) {
        for (int x = 1; x < width - 1; x++) {
            int sum = 0;
            for (int dy = -1; dy <= 1; dy++)
                for (int dx = -1; dx <= 1; dx++) sum += source[(y + dy) * width + x + dx];
            target[y * width + x] = sum / 9;
        }
    }
}

static long run(int rounds) {
    unsigned char *front = calloc(640, 480), *back = calloc(640, 480);
    for (int i = 0; i < 640 * 480; i++) front[i] = i * 7 % 251;
    for (int round = 1; round <= rounds; round++) {
        brighten(front, 640 * 480, round % 3);
        blur(front, back, 640, 480);
        unsigned char *done = back;
        back = front;
        front = done;
    }
    long sum = 0;
    for (int i = 0; i < 640 * 480; i++) sum += front[i];
    return sum;
}

long work(void) { return run(100); }
