PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/.ready
export PATH := $(BIN):$(PATH)
# Without cached bytecode, each of the many processes would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test collect bench lint types links params clean

run: $(READY)
	@macrolens run

# Three processes keep two cores busy, since many tests wait on servers.
test: $(READY) links
	$(MAKE) --no-print-directory -j 2 collect types lint
	pytest -n 3 --dist loadfile --no-loadscope-reorder

# This compiles the libraries' bytecode once, where the three processes would each do it.
# They then report any fault that it meets.
collect: $(READY)
	pytest --collect-only -qq > /dev/null || true

bench: $(READY)
	uv pip install --quiet --python $(BIN)/python -c constraints.txt -r pyproject.toml --extra bench
	python -m benchmarks $(ARGS)

lint: $(READY) links
	ruff check .
	ruff format --check .
	cd .links && lint-imports ../pyproject.toml --no-cache --no-logo

types: $(READY) links
	cd .links && mypy --config-file ../pyproject.toml --cache-dir ../.mypy_cache -p macrolens

# uv is much faster than pip, but must be told of pip's local wheels, such as a CPU build of torch.
$(READY): pyproject.toml constraints.txt
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	@links="$${PIP_FIND_LINKS:-$$($(BIN)/python -m pip config get global.find-links 2>/dev/null)}"; \
	echo "Installing into .venv"; \
	$(BIN)/uv pip install --quiet $(if $(CI),,--compile-bytecode) --python $(BIN)/python -c constraints.txt \
		$$(for link in $$links; do echo "--find-links $$link"; done) -e '.[dev]'
	@touch $@

# mypy, import-linter and editors do not follow package-dir, so they get links in the package's shape.
links:
	@mkdir -p .links/macrolens
	@for path in macrolens/*.py macrolens/*.pyi macrolens/cli flows tasks models expectations; do \
		ln -sfn ../../$$path .links/macrolens/$$(basename $$path); done

# The checkout is a workspace too. This rewrites its settings from the built-in studies.
params: $(READY)
	python -c "from macrolens.tasks.studies import scaffold; print(scaffold.default_params(), end='')" > params.yaml

clean:
	rm -rf .venv .links .macrolens .mypy_cache .pytest_cache .ruff_cache build *.egg-info
