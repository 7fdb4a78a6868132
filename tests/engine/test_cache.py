"""Compiled code on disk."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import simpact
from simpact.engine import cache

SOURCES = {
    "top.py": "from simpact.parts import (\n    middle,\n)\n",
    "parts/__init__.py": "",
    "parts/middle.py": "from simpact.parts.bottom import VALUE\n",
    "parts/bottom.py": "VALUE = 1\n",
    "unrelated.py": "",
}
with_permissions = pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")


def forget_sources():
    """As a new process would."""
    cache._started = time.time()
    cache._source.cache_clear()
    cache._sources_digest.cache_clear()


@pytest.fixture
def package(tmp_path, monkeypatch):
    for name, text in SOURCES.items():
        (tmp_path / "simpact" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "simpact" / name).write_text(text)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "simpact")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("SIMPACT_CACHE_DIR", str(tmp_path / "cache"))
    yield tmp_path / "simpact"
    forget_sources()


@pytest.fixture
def fetch(package):
    """Get an entry. Its content is the number of the build that made it."""
    builds = []

    def build():
        builds.append(None)
        return len(builds)

    def fetch_entry(variant="", module="simpact.top"):
        forget_sources()
        build.__module__ = module
        return cache.load_or_build(build, variant, build=build, encode=b"%d".__mod__, decode=int)

    return fetch_entry


def entries(folder):
    return [path for path in folder.rglob("simpact.top.*") if path.suffix != ".lock"]


def test_each_variant_is_built_once_and_announced(fetch):
    announced = []
    token = cache.on_compile.set(lambda: announced.append(None))
    assert [fetch("a"), fetch("b"), fetch("a"), fetch("b")] == [1, 2, 1, 2]
    cache.on_compile.reset(token)
    assert len(announced) == 2


def test_a_function_from_outside_the_package_is_not_stored(fetch):
    assert [fetch(module="elsewhere"), fetch(module="elsewhere")] == [1, 2]


@pytest.mark.parametrize("name", SOURCES)
def test_an_edit_counts_if_the_file_is_imported_however_indirectly(package, fetch, name):
    fetch()
    (package / name).write_text(SOURCES[name] + "EDITED = True\n")
    assert fetch() == (1 if name == "unrelated.py" else 2)


@pytest.mark.parametrize(
    "line", ["from simpact.parts import _rates", "import simpact.parts._rates"]
)
def test_every_form_of_import_is_followed(package, fetch, line):
    (package / "top.py").write_text(f"{line}\n")
    for build, rate in enumerate((1, 22), 1):
        (package / "parts/_rates.py").write_text(f"RATE = {rate}\n")
        assert fetch() == build


def test_every_edit_counts_if_some_file_imports_by_name(package, fetch):
    (package / "parts/bottom.py").write_text("found = import_module(name)\n")
    assert [fetch(), fetch()] == [1, 1]
    (package / "unrelated.py").write_text("EDITED = True\n")
    assert fetch() == 2


@pytest.mark.parametrize("damage", [lambda _: b"", lambda it: it[:-1], lambda it: it[:-1] + b"7"])
def test_a_damaged_entry_is_replaced(tmp_path, fetch, damage):
    fetch()
    (entry,) = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert [fetch(), fetch()] == [2, 2]


@with_permissions
def test_a_read_only_folder_is_still_read_and_new_entries_go_elsewhere(tmp_path, fetch):
    fetch("old")
    folder = tmp_path / "cache"
    folder.chmod(0o555)
    try:
        if os.access(folder, os.W_OK):
            pytest.skip("this user may write anywhere")
        assert [fetch("old"), fetch("new"), fetch("new")] == [1, 2, 2]
        assert len(entries(tmp_path / "temporary")) == 1
    finally:
        folder.chmod(0o755)


def test_a_folder_that_cannot_be_made_gives_way_to_a_temporary_one(tmp_path, fetch):
    (tmp_path / "cache").write_text("a file is in the way")
    assert [fetch(), fetch()] == [1, 1]
    assert len(entries(tmp_path / "temporary")) == 1


@with_permissions
def test_a_temporary_folder_that_others_can_write_is_not_trusted(tmp_path, fetch):
    (tmp_path / "cache").write_text("a file is in the way")
    fetch()
    entries(tmp_path)[0].parent.chmod(0o777)
    assert [fetch(), fetch()] == [2, 3]


def test_code_that_was_imported_before_an_edit_is_not_stored_under_the_new_name(package, fetch):
    def imported_earlier():
        return 99

    forget_sources()
    cache._started -= 60
    imported_earlier.__module__, imported_earlier.__name__ = "simpact.top", "build"
    options = {"build": imported_earlier, "encode": b"%d".__mod__, "decode": int}
    assert cache.load_or_build(imported_earlier, "", **options) == 99
    assert fetch() == 1


def test_an_entry_that_cannot_be_written_goes_elsewhere(tmp_path, fetch):
    fetch()
    (entry,) = entries(tmp_path)
    entry.unlink()
    entry.mkdir()
    assert [fetch(), fetch()] == [2, 2]
    assert entries(tmp_path / "cache") == [entry]


def age(folder, days):
    for path in folder.iterdir():
        os.utime(path, (0, path.stat().st_mtime - days * 24 * 3600))


def test_entries_that_are_long_unused_are_removed_with_their_locks(tmp_path, fetch):
    folder = tmp_path / "cache"
    assert [fetch("used"), fetch("unused")] == [1, 2]
    (folder / "simpact.notes").write_text("a user's own")
    age(folder, 20)
    fetch("used")
    age(folder, 20)
    assert fetch("new") == 3
    assert len(list(folder.glob("*.lock"))) <= 1
    assert (folder / "simpact.notes").exists()
    assert [fetch("used"), fetch("unused")] == [1, 4]


def test_the_least_recently_used_make_way_past_a_total_size(tmp_path, fetch, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 70)
    for variant in "abcd":
        fetch(variant)
        age(tmp_path / "cache", 0.1)
    assert [fetch(variant) for variant in "dcba"] == [4, 3, 2, 5]


def test_a_new_process_loads_a_kernel_until_one_that_it_calls_is_edited(tmp_path):
    package = tmp_path / "simpact"
    shutil.copytree(Path(simpact.__file__).parent / "engine", package / "engine")
    header = "from simpact.engine.kernel import kernel\n"
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        f"{header}from simpact import inner\n@kernel\ndef value(): return inner.value() + 1\n"
    )
    code = (
        "from simpact.engine import cache; from simpact import outer\n"
        "cache.on_compile.set(lambda: print('compiling')); print(outer.value())"
    )
    environment = os.environ | {"SIMPACT_CACHE_DIR": str(tmp_path / "cache")}
    environment["NUMBA_DISABLE_JIT"] = "0"

    def output(value):
        (package / "inner.py").write_text(f"{header}@kernel\ndef value(): return {value}\n")
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [output(1), output(1), output(5)] == [["compiling", "2"], ["2"], ["compiling", "6"]]
