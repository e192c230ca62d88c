"""Messages name a spec's keys and the runner's flags. Here they get the spelling of Python's keywords."""

import re

# The flags that take no value.
_SWITCHES = {"allow-outliers", "anomaly", "free", "increments", "reverse", "trend"}
_FLAG = r"--(?P<flag>[a-z][a-z0-9-]*)(?: (?P<value>(?!--)[^\s;)]*[^\s;),.]))?"

_REWRITES = [
    (r"; a model defines more in \[model.parameters\].*", ""),
    # Where a key was set, and the table that holds it.
    (r"^(fomo|runner fit)(:\d+)?: ", ""),
    (r"\bestimators\.\w+: its ", ""),
    (r"\b(estimators\.\w+|data|model)\.(?=[a-z_]+\b)", ""),
    (r"\b(bootstrap|holdout)\.(size|share)\b", r"\1"),
    (r"\bholdout\.(?=horizons)", ""),
    (r"^path = \"x\" ", "x "),
    (r"^x: ", ""),
    (r" \(as it stands in the file\)", ""),
    (r"__index_level_0__", "the index"),
    (r" \(`value` in a spec\), by its name or its number from 1", ""),
    (r"--no-(time|track|reverse|mend)\b", r"\1=False"),
    (r"--(time|track|value)(?=,| or |;|$)", r"\1=…"),
    (r"use --system .*\.$", "use fomo.fit_system."),
    (r"set by to the column of the tracks \(--by COLUMN\)", "use fomo.fit_each"),
    # A flag that only repeats the key before it.
    (r"(`|\b\w+ = [^;()]+) \(--[^)]*\)", r"\1"),
    (r"\btrue\b(?= or |[,;)`]|$| \})|(?<== )true\b", "True"),
    (r"(?<=or )false\b|(?<== )false\b", "False"),
]


def in_python(message: str) -> str:
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)
    message = re.sub(r"\{ ([^{}]*=[^{}]*) \}", _as_dict, message)
    message = re.sub(rf"{_FLAG}(?P<more> (?=--))?", _as_keyword, message)
    return message


def _as_dict(table: re.Match[str]) -> str:
    return "{" + re.sub(r"(\w+) = ", r'"\1": ', table[1]) + "}"


def _as_keyword(match: re.Match[str]) -> str:
    name = match["flag"].replace("-", "_")
    value = match["value"]
    if match["flag"] in _SWITCHES:
        keyword = f"{name}=True" + (f" {value}" if value else "")
    elif value is None:
        keyword = f"{name}=…"
    elif name == "deseason":
        keyword = f'{name}={{"period": {value}}}'
    else:
        keyword = f'{name}="{value}"' if value.isalpha() and value.islower() else f"{name}={value}"
    return keyword + (", " if match["more"] else "")
