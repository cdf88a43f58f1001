"""Points the ROS wheels' CMake exports at this environment's Python and NumPy headers.

They name the folders of the machine that built them, and CMake refuses a folder that is not there.
"""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

HEADERS = {
    r"/opt/python/[\w-]+/include/python[\d.]+": sysconfig.get_path("include"),
    r"/opt/python/[\w-]+/lib/python[\d.]+/site-packages/numpy/_?core/include": numpy.get_include(),
}

for export in Path(sys.prefix, "share").glob("*/cmake/*Export.cmake"):
    text = export.read_text()
    for theirs, ours in HEADERS.items():
        text = re.sub(theirs, ours, text)
    export.write_text(text)
