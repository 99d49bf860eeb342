"""Many structures in one table, which a killed batch goes on from."""

import csv
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

import slaterint as si
from slaterint import pyscf as sp
from slaterint.cli import scheduler
from slaterint.readers.geometry.many import structures
from slaterint.runtime import pool

RECORD = "{}\n  made   3D\n\n  2  1  0  0  0  0  0  0  0  0999 V2000\n{}  1  2  1  0\nM  END\n> <note>\n$5\n\n$$$$\n"
ATOM = "    0.0000    0.0000{:10.4f} {:<3} 0  0  0  0  0  0  0  0  0  0  0  0\n"


def frame(title, length, symbol="H"):
    return f"2\n{title}\n{symbol} 0 0 0\nH 0 0 {length}\n"


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def batch(command, monkeypatch):
    """In this process, as on a cluster, which saves the start of others."""
    with ThreadPoolExecutor(1) as executor:
        monkeypatch.setattr(scheduler, "connected", lambda _: nullcontext(executor))
        yield lambda *arguments: command("batch", "-b", "SZ", "-o", "out.csv", *arguments)


def test_a_broken_structure_stops_no_other(batch, tmp_path):
    parts = (
        frame("=1+1", 0.7),
        "3\ncut off\nH 0 0 0\n",
        frame("12", 0.8),
        frame("unknown", 1, "Qq"),
        frame("charge=1", 1),
    )
    (tmp_path / "many.xyz").write_text("".join(parts))
    (tmp_path / "two.sdf").write_text(
        RECORD.format("HF", ATOM.format(0, "F") + ATOM.format(0.92, "H")) + RECORD.format("bad", "")
    )
    (tmp_path / "empty.xyz").write_text("")
    status, _, errors = batch("many.xyz", "two.sdf", "empty.xyz", "gone.mol")
    *found, gone = rows(tmp_path / "out.csv")
    assert status == 1 and "5 structures failed, first 'cut off'" in errors and "gone.mol" in gone["error"]
    assert [row["name"] for row in found] == [
        "'=1+1",
        "cut off",
        "12",
        "unknown",
        "charge=1",
        "HF",
        "bad",
        "empty",
    ]
    assert (
        [bool(row["error"]) for row in found]
        == [not row["energy"] for row in found]
        == [0, 1, 0, 1, 0, 0, 1, 1]
    )
    assert "Qq" in found[3]["error"] and (found[4]["charge"], found[4]["spin"]) == ("1", "1")
    expected = sp.RHF(si.Molecule("F 0 0 0; H 0 0 0.92", "SZ")).kernel()
    assert float(found[5]["energy"]) == pytest.approx(expected, abs=1e-8)


def test_only_what_has_changed_is_computed(batch, tmp_path):
    (tmp_path / "a.xyz").write_text(frame("a", 0.7) + frame("b", 0.8))
    batch("a.xyz")
    before = rows(tmp_path / "out.csv")
    (tmp_path / "a.xyz").write_text(frame("a", 0.7) + frame("b", 0.9) + frame("c", 1.0))
    with open(tmp_path / "out.csv", "a") as file:
        file.write("c,-1.0")  # as a kill may leave it
    assert "3 structures, 1 of them done" in batch("a.xyz")[1]
    after = rows(tmp_path / "out.csv")
    assert len(after) == 3 and after[0] == before[0] and after[1]["energy"] != before[1]["energy"]
    assert "other options" in batch("a.xyz", "-m", "mp2")[2] and rows(tmp_path / "out.csv") == after


def test_structures_may_move_in_their_file(batch, tmp_path):
    (tmp_path / "a.xyz").write_text(frame("a", 0.7) + frame("bad", 1, "Qq") + frame("b", 0.8) * 2)
    batch("a.xyz")
    (tmp_path / "a.xyz").write_text(frame("a", 0.7) + frame("b", 0.8) * 2)
    assert "3 structures, 3 of them done" in batch("a.xyz")[1]
    assert [row["name"] + row["structure"] for row in rows(tmp_path / "out.csv")] == ["a1", "b2", "b3"]


def test_a_folder_of_basis_sets_is_among_the_options(batch, command, tmp_path):
    (tmp_path / "a.xyz").write_text(frame("a", 0.7))
    (tmp_path / "sets").mkdir()
    for name, status in (("SZ", 0), ("DZ", 1)):
        command("basis", "write", name, "H", "-o", "sets/H")
        found = command("batch", "a.xyz", "-b", "sets", "-o", "out.csv")
        assert found[0] == status
    assert "other options" in found[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "not the table of a batch"),
        (("-m", "pbee"), "unknown method"),
        (("-b", "H=TZ9"), "TZ9"),
        (("-o", "a.xyz"), "already"),
    ],
)
def test_what_would_fail_for_all_is_refused_at_once(batch, tmp_path, flags, message):
    (tmp_path / "a.xyz").write_text(frame("a", 0.7))
    (tmp_path / "out.csv").write_text("my,data\n")
    status, _, errors = batch("a.xyz", *flags)
    assert status == 1 and message in errors and (tmp_path / "out.csv").read_text() == "my,data\n"


def test_a_killed_batch_goes_on(tmp_path):
    (tmp_path / "a.xyz").write_text("".join(frame(k, 0.7 + k / 100) for k in range(16)))
    job, table = (
        [sys.executable, "-m", "slaterint", "batch", "a.xyz", "-b", "DZ", "-o", "a.csv"],
        tmp_path / "a.csv",
    )
    with subprocess.Popen([*job, "-j", "1"], cwd=tmp_path) as process:
        while process.poll() is None and not (table.exists() and len(rows(table)) > 1):
            time.sleep(0.002)
        process.kill()
    before = [row for row in rows(table) if row["key"]]
    text = subprocess.run([*job, "-j", "2"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    after = rows(table)
    assert 1 < len(before) < 16 and f"{len(before)} of them done" in text and after[: len(before)] == before
    assert [row["name"] for row in after] == list(map(str, range(16)))


def test_a_task_that_ends_its_process_stops_no_other():
    found = dict(
        pool.as_finished(
            eval, ["1 + 1", "__import__('os')._exit(1)", "__import__('os').getpid()"], 1, 1, None
        )
    )
    first, second, third = found.values()
    assert first == 2 and isinstance(second, Exception) and third != os.getpid()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_frames_with_blank_titles_and_lines(tmp_path, ending):
    text = "\ufeff" + frame("", 0.7) + "\n" + frame(2, 0.8) + frame("", 0.9) + "\n\n"
    (tmp_path / "a.xyz").write_bytes(text.replace("\n", ending).encode())
    assert [own.read(None).atoms[1].position[2] for own in structures(tmp_path / "a.xyz")] == [0.7, 0.8, 0.9]
