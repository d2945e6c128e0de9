PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint install-check

run: .venv/installed
	$(BIN)/relopt solve yun

test: .venv/installed-dev
	$(BIN)/pytest

# mypy cannot follow the package-dir mapping, so it reads a temporary package made of links.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	tree=$$(mktemp -d) && trap 'rm -r "$$tree"' EXIT && mkdir "$$tree/relopt" && \
	ln -s "$(CURDIR)"/relopt/* "$(CURDIR)/models" "$(CURDIR)/solvers" "$(CURDIR)/instances" "$$tree/relopt" && \
	cd "$$tree" && "$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p relopt

install-check:
	PYTHON=$(PYTHON) tests/install_check.sh

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ .venv/installed
