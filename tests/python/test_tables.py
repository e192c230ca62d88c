"""The tables open in pyarrow, whose reader pandas and R share.

FOMO_RESULTS names folders of results, separated as in PATH. The committed reference tables are always opened.
"""

import os
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

REFERENCE = Path(__file__).resolve().parents[2] / "results" / "reference"
PLAIN_TYPES = [pa.float64(), pa.int64(), pa.string(), pa.bool_()]

GIVEN = [Path(name) for name in os.environ.get("FOMO_RESULTS", "").split(os.pathsep) if name]
FOLDERS = sorted(REFERENCE.glob("*/")) + GIVEN
TABLES = [table for folder in FOLDERS for table in sorted(folder.glob("*.parquet"))]


def label(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


@pytest.mark.parametrize("folder", FOLDERS, ids=label)
def test_a_folder_has_a_summary(folder: Path) -> None:
    assert pq.read_table(folder / "summary.parquet").num_rows > 0


@pytest.mark.parametrize("path", TABLES, ids=label)
def test_a_table_has_plain_types_and_its_versions(path: Path) -> None:
    table = pq.read_table(path)
    table.validate(full=True)
    assert [field for field in table.schema if field.type not in PLAIN_TYPES] == []
    metadata = pq.read_metadata(path).metadata or {}
    assert {b"format_version", b"fomo_version", b"spec"} <= metadata.keys()


@pytest.mark.parametrize("path", TABLES, ids=label)
def test_a_filter_on_any_column_keeps_just_the_matching_rows(path: Path) -> None:
    table = pq.read_table(path)
    for name in table.column_names:
        cells = table[name].to_pylist()
        known = [cell for cell in cells if cell is not None]
        for wanted in known[:1] + known[-1:]:
            kept = pq.read_table(path, filters=[(name, "==", wanted)])
            assert kept[name].to_pylist() == [cell for cell in cells if cell == wanted], name
