# SPDX-License-Identifier: GPL-2.0
"""Sphinx's settings for 'make htmldocs'."""

import re
from pathlib import Path

project = "bsc"
release = version = re.findall(r"^VERSION := (.*)$",
                               (Path(__file__).parents[1] / "Makefile").read_text(), re.M)[0]

# A reference that leads nowhere is a warning, and so fails the build.
nitpicky = True
# Most literal blocks are ladders, logs or settings, and not Python.
highlight_language = "none"
# Smart quotes would turn the "--" of an option into a dash.
smartquotes = False

html_theme = "alabaster"
html_theme_options = {"page_width": "1200px"}
html_show_copyright = False
