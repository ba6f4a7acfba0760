# SPDX-License-Identifier: GPL-2.0
# The manual as HTML. rules.mk builds the manual pages, which need no Sphinx.

# Sphinx warns only about the pages that it reads, so -E makes it read them all every time.
SPHINX := sphinx-build -q -E -W --keep-going

.PHONY: htmldocs check-docs

htmldocs:
	@tools/build/install-packages docs
	$(Q)$(SPHINX) -b html -d $(BUILD)/doctrees/html Documentation $(BUILD)/html
	@echo 'Open $(BUILD)/html/index.html.'

# Lint runs this. The "dummy" builder checks the pages and their references, and writes nothing.
check-docs: $(MAN_PAGES)
	$(Q)$(SPHINX) -b dummy Documentation $(BUILD)/doctrees/check
