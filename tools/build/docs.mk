# SPDX-License-Identifier: GPL-2.0
# Builds the manual as HTML. rules.mk builds the manual pages, which need no Sphinx.

# Sphinx warns only about the pages that it reads, so -E makes it read them all every time.
SPHINX := sphinx-build -q -E -W --keep-going

.PHONY: htmldocs check-docs

## htmldocs (building): the manual as HTML, in build/html
htmldocs:
	@tools/build/install-packages docs
	$(Q)$(SPHINX) -b html -d $(BUILD)/doctrees/html Documentation $(BUILD)/html
	@echo 'Open $(BUILD)/html/index.html.'

# Sphinx's "dummy" builder checks the pages and their references, and writes no output.
## check-docs (internal): lint's check of the manual
check-docs: $(MAN_PAGES)
	$(Q)$(SPHINX) -b dummy Documentation $(BUILD)/doctrees/check
