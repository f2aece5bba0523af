PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := exp/demo

.PHONY: demo test lint
demo: $(VENV)/installed
	$(BIN)/python egs/demo_ja/make_corpus.py $(DEMO)/corpus
	$(BIN)/hts-py train egs/demo_ja/voice.yaml --work-dir $(DEMO)
	$(BIN)/hts-py synth $(DEMO)/voice.htspy $$(sed 's|.*|$(DEMO)/corpus/lab/&.lab|' $(DEMO)/corpus/dev.list) --out-dir $(DEMO)/wav

test: $(VENV)/installed
	$(BIN)/pytest

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e '.[ja,dask,test,lint]'
	touch $@
