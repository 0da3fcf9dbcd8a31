"""Marks the wheel as one for this platform only: generated bindings hold its layouts and its compiled code."""

from setuptools import Distribution, setup


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(distclass=PlatformDistribution)
