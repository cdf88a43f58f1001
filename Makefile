# make demo   install, then simulate and navigate a mission
# make test   install, build the ROS package, then lint, check types and run every test
SHELL := bash
.SHELLFLAGS := -eo pipefail -c
PYTHON ?= python3
VENV := .venv
ROS_VENV := .venv-ros
WORKSPACE := build/colcon
SOURCES := $(WORKSPACE)/src/auv_nav
# The matrices are small, and idle threads would take the cores from the other workers.
export OPENBLAS_NUM_THREADS := 1
# Without cached bytecode, every start of a node or a command would take seconds longer.
unexport PYTHONDONTWRITEBYTECODE
PIP_INSTALL = -m pip install --quiet --disable-pip-version-check --no-compile
# uv is several times faster than pip, but does not read its settings, such as a mirror.
install = $(VENV)/bin/uv pip install --quiet --link-mode copy --python $(1) $(2) \
  || $(1)/bin/python $(PIP_INSTALL) $(2)

DEV_LIBRARIES := -e '.[all,dev]'
ROS_LIBRARIES := '.[utm,ardusub]' pymap3d
ifdef ROS_DISTRO
ROS_PYTHON := python3
ROS_VENV_OPTIONS := --system-site-packages
ROS_PACKAGES := $(SOURCES)
# Only pip sees the distribution's packages, and so leaves its NumPy in place.
ROS_INSTALL = $(ROS_VENV)/bin/python $(PIP_INSTALL) $(ROS_LIBRARIES) \
  && $(ROS_VENV)/bin/python $(PIP_INSTALL) --ignore-installed pytest
else
# The wheels slow every start of Python, so they get an environment of their own.
ROS_PYTHON := $(PYTHON)
ROS_INSTALL = $(call install,$(ROS_VENV),-r tools/ros-wheels.txt 'cmake==3.31.*' $(ROS_LIBRARIES) pytest)
ROS_PACKAGES := $(SOURCES) $(dir $(wildcard test/ros/*/package.xml))
ROS_PREFIX := AMENT_PREFIX_PATH=$(CURDIR)/$(ROS_VENV) CMAKE_PREFIX_PATH=$(CURDIR)/$(ROS_VENV)
QUICK_BUILD := -DCMAKE_PROJECT_INCLUDE=$(CURDIR)/tools/quick_build.cmake
endif
IN_ROS := export PATH="$(CURDIR)/$(ROS_VENV)/bin:$$PATH" $(ROS_PREFIX);

.PHONY: demo test lint browser compile compile-ros test-core test-ros colcon bench papers gliders speed faults defaults mutants regression report live clean

demo: $(VENV)/plain
	$(VENV)/bin/auv-nav demo -o demo

# Each part starts as soon as it can. The ROS tests run in real time and take longest, so what does
# not lead to them gets only the cores that they leave idle.
test:
	$(MAKE) --jobs --output-sync --no-print-directory compile compile-ros test-ros lint browser test-core

# Those of these that were asked for as well.
after = $(filter $(1),$(MAKECMDGOALS))

lint: $(VENV)/dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	nice $(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

browser:
	nice tools/install_browser.sh

# Once, or each worker and node would do it for itself. The two share a cache where they can.
compile: $(VENV)/dev
	PYTHONPATH= $(VENV)/bin/python tools/compile_kernels.py

compile-ros: colcon $(call after,compile)
	$(IN_ROS) source $(WORKSPACE)/install/local_setup.bash; python3 tools/compile_kernels.py

# A sourced ROS is kept out of this one: the package must work without any.
test-core: $(VENV)/dev $(call after,compile browser)
	PYTHONPATH= nice -n 19 $(VENV)/bin/pytest -n auto --maxprocesses 4 --ignore test/ros $(ARGS)

test-ros: colcon $(call after,compile-ros)
	$(IN_ROS) source $(WORKSPACE)/install/local_setup.bash; \
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 pytest test/ros $(ARGS)

# From a copy, as CMake refuses NumPy's headers in an environment under the source folder.
colcon: $(ROS_VENV)/ready
	rm -rf $(SOURCES) $(WORKSPACE)/install && mkdir -p $(SOURCES)
	cp -a package.xml CMakeLists.txt auv_nav config launch msg scripts srv $(SOURCES)
	$(IN_ROS) MAKEFLAGS=-j2 colcon --log-base $(WORKSPACE)/log build --paths $(ROS_PACKAGES) \
	  --build-base $(WORKSPACE)/build --install-base $(WORKSPACE)/install \
	  --cmake-args --no-warn-unused-cli -DPython3_EXECUTABLE=$(CURDIR)/$(ROS_VENV)/bin/python3 \
	  $(QUICK_BUILD) > $(WORKSPACE)/output.txt 2>&1 || { cat $(WORKSPACE)/output.txt; false; }

bench: $(VENV)/dev
	$(VENV)/bin/python bench/real.py
	$(VENV)/bin/python bench/accuracy.py $(ARGS)

papers: $(VENV)/plain
	$(VENV)/bin/python bench/papers.py $(ARGS)

gliders: $(VENV)/dev
	$(VENV)/bin/python bench/gliders.py $(ARGS)

speed faults defaults mutants regression: $(VENV)/dev
	$(VENV)/bin/python bench/$@.py $(ARGS)

report: $(VENV)/dev browser
	PYTHONPATH=test $(VENV)/bin/python bench/report.py

live: compile-ros
	$(IN_ROS) source $(WORKSPACE)/install/local_setup.bash; \
	PYTHONPATH=$$PYTHONPATH:test python3 bench/live.py $(ARGS)

clean:
	rm -rf build dist demo *.egg-info $(VENV) $(ROS_VENV)

$(VENV)/bin/uv:
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python $(PIP_INSTALL) uv || true

$(VENV)/plain: pyproject.toml | $(VENV)/bin/uv
	$(call install,$(VENV),-e '.[all]')
	touch $@

$(VENV)/dev: $(VENV)/plain
	$(call install,$(VENV),$(DEV_LIBRARIES))
	touch $@

# Only the dependencies: the package itself must come from colcon, with its messages.
$(ROS_VENV)/ready: pyproject.toml tools/ros-wheels.txt | $(VENV)/bin/uv
	$(ROS_PYTHON) -m venv $(ROS_VENV_OPTIONS) $(ROS_VENV)
	$(ROS_INSTALL)
	$(ROS_VENV)/bin/python -m pip uninstall --quiet --yes auv_nav
	$(ROS_VENV)/bin/python tools/repoint_wheels.py
	touch $@
