import math


class Vector:
    def __init__(self, x, y, z):
        self.x = x
        self.y = y
        self.z = z

    def plus(self, other):
        return Vector(self.x + other.x, self.y + other.y, self.z + other.z)

    def minus(self, other):
        return Vector(self.x - other.x, self.y - other.y, self.z - other.z)

    def times(self, factor):
        return Vector(self.x * factor, self.y * factor, self.z * factor)

    def dot(self, other):
        return self.x * other.x + self.y * other.y + self.z * other.z

    def unit(self):
        return self.times(1 / math.sqrt(self.dot(self)))


class Sphere:
    def __init__(self, centre, radius):
        self.centre = centre
        self.radius = radius

    def distance(self, origin, direction):
        offset = self.centre.minus(origin)
        along = offset.dot(direction)
        square = self.radius * self.radius - offset.dot(offset) + along * along
        return None if square < 0 or along < 0 else along - math.sqrt(square)


def brightness(spheres, origin, direction, bounces):
    nearest, least = None, math.inf
    for sphere in spheres:
        distance = sphere.distance(origin, direction)
        if distance is not None and 1e-6 < distance < least:
            nearest, least = sphere, distance
    if not nearest:
        return 0.1
    point = origin.plus(direction.times(least))
    normal = point.minus(nearest.centre).unit()
    light = max(0.0, normal.y)
    if bounces == 0:
        return light
    reflected = direction.minus(normal.times(2 * direction.dot(normal)))
    return light + 0.5 * brightness(spheres, point, reflected, bounces - 1)


def work():
    spheres = [Sphere(Vector(i - 2.5, i % 2 - 0.5, 4.0 + i % 3), 0.7) for i in range(6)]
    eye, total = Vector(0.0, 0.0, 0.0), 0.0
    for row in range(150):
        for column in range(150):
            total += brightness(spheres, eye, Vector(column / 100 - 0.75, row / 200 - 0.375, 1.0).unit(), 2)
    return math.floor(total)
