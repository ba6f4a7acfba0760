# SPDX-License-Identifier: GPL-2.0
"""Turns the JSON and the metrics that the tools print into facts; see builds.py."""

import json
import re

from lib import bscctl


def json_facts(where, value, values=False):
    """The path and type of each member of a JSON value; with values, each value too."""
    kind = {dict: "an object", list: "an array", str: "a string", int: "an integer",
            float: "a real", bool: "a boolean", type(None): "null"}[type(value)]
    yield f"{where} is {kind}"
    if isinstance(value, dict):
        for name, member in value.items():
            yield from json_facts(f"{where}.{name}", member, values)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            # An item goes by its name, so that one section cannot hide what another has lost.
            names = [item[key] for key in ("name", "interface", "ifname")
                     if isinstance(item, dict) and key in item]
            label = index if values else names[0] if names else ""
            yield from json_facts(f"{where}[{label}]", item, values)
    elif values:
        yield f"{where} = {value!r}"


def output_facts(name, output):
    """The facts of a program's output, which has one JSON value on each line."""
    assert output.strip(), f"{name} printed nothing"
    return {fact for line in output.splitlines() for fact in json_facts(name, json.loads(line))}


def bscctl_facts(name, *words, status=0):
    return output_facts(f"bscctl {name}: ", bscctl.run(*words, "--json", status=status).stdout)


def metric_facts(text):
    types = dict(re.findall(r"^# TYPE (\S+) (\S+)", text, re.M))
    for name, labels in re.findall(r"^(\w+)(?:\{(.*)\})? \S+$", text, re.M):
        labels = re.sub(r'version="[^"]*"', "version", labels)
        # The samples of a histogram have its name and a suffix.
        family = name if name in types else re.sub(r"_(bucket|sum|count)$", "", name)
        yield f"metric {name}{{{labels}}} is a {types[family]}"


def capture_facts(paths):
    for path in paths:
        frames = bscctl.run("monitor", "--json", "--read", path).stdout.splitlines()
        yield from json_facts(path.name, [json.loads(frame) for frame in frames], values=True)
