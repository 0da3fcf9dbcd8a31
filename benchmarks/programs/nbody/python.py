import math


class Body:
    def __init__(self, x, z, vy, mass):
        self.x, self.y, self.z, self.vx, self.vy, self.vz, self.mass = x, 0.0, z, 0.0, vy, 0.0, mass


def advance(bodies, dt):
    for i in range(len(bodies)):
        a = bodies[i]
        for j in range(i + 1, len(bodies)):
            b = bodies[j]
            dx, dy, dz = a.x - b.x, a.y - b.y, a.z - b.z
            squared = dx * dx + dy * dy + dz * dz
            pull = dt / (squared * math.sqrt(squared))
            a.vx -= dx * b.mass * pull
            a.vy -= dy * b.mass * pull
            a.vz -= dz * b.mass * pull
            b.vx += dx * a.mass * pull
            b.vy += dy * a.mass * pull
            b.vz += dz * a.mass * pull
    for b in bodies:
        b.x += dt * b.vx
        b.y += dt * b.vy
        b.z += dt * b.vz


def work():
    bodies = [Body(0.0, 0.0, 0.0, 1.0)] + [Body(n * 1.0, n * 0.01, 1 / math.sqrt(n), 1e-4) for n in range(1, 5)]
    for _ in range(20_000):
        advance(bodies, 0.01)
    return math.floor(bodies[4].x * 1000)
