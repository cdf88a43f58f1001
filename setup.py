"""For tools that cannot read pyproject.toml alone."""

from setuptools import setup

setup()
