PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCES := pyproject.toml setup.py $(shell find rune native headers -type f -not -name '*.pyc' -not -name '*.so')

.PHONY: demo test lint benchmark clean

demo: $(VENV)/installed
	$(BIN)/rune --include libc.h --include samples/demo/moon.h samples/demo/moon.rn

test: $(VENV)/installed $(VENV)/has-test
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: $(VENV)/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict rune
	$(CC) -std=gnu11 -O2 -Wall -Wextra -Werror -fPIC -shared -o /dev/null $(shell find native -name '*.c') \
		-isystem "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')"

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/made:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Rune needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	@touch $@

# setuptools would ship whatever an earlier build left in build/, deleted modules too.
$(VENV)/installed: $(SOURCES) $(VENV)/made
	@rm -rf build
	$(PIP) .
	@touch $@

# The packages of one of pyproject.toml's extras, without building Rune again.
$(VENV)/has-%: pyproject.toml $(VENV)/made
	$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		print(*p["dependencies"], *p["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(PIP) --requirement $@.txt
	@touch $@
