# SPDX-License-Identifier: LGPL-2.1-or-later

## PYTHON= (variables): the Python to install the package bsc for; default: /usr/bin/python3
## PYTHONDIR= (variables): where to install that package; default: where PYTHON looks under PREFIX
PYTHON ?= /usr/bin/python3
ifeq ($(origin PYTHONDIR),undefined)
PYTHONDIR := $(shell $(PYTHON) tools/python/site-folder '$(PREFIX)' 2>/dev/null)
endif

DATA += $(if $(PYTHONDIR),$(addsuffix :$(PYTHONDIR)/bsc,$(wildcard tools/python/bsc/*.py) \
	tools/python/bsc/py.typed))

.PHONY: install-python
install-tools: install-python

## install-python (internal): say so if the Python package cannot be installed
install-python:
	$(if $(PYTHONDIR),@:,@echo 'No $(PYTHON): the Python package is not installed; see PYTHON=.')
