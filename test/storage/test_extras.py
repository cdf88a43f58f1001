"""What a user who lacks a library is told to install."""

import re

from support.shared import PROJECT

from auv_nav.storage.extras import EXTRAS


def test_each_extra_is_advised_with_the_libraries_that_the_package_gives_it():
    text = (PROJECT / "pyproject.toml").read_text("utf-8")
    for extra, libraries in EXTRAS.items():
        (stated,) = re.findall(rf"(?m)^{extra} = \[(.*)\]", text)
        assert re.findall(r'"([\w-]+)', stated) == libraries.split()
