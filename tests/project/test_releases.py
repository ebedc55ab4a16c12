"""Programs and files from every release keep working. release.py records them."""

import abc
import inspect
import json
import pickle
import shutil
import subprocess
import sys
import warnings
from io import StringIO
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import ogl_ext as ogl
import release
from manual import blocks, follow, write_files
from places import DATA, ROOT

FOLDERS = sorted(path.parent for path in DATA.glob("*/record.json"))

NEW_METHODS = {"progress-pathways", "progress-scan", "progress-summaries"}  # as CHANGELOG.md says

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def record(request, monkeypatch):
    monkeypatch.chdir(request.param)
    return json.loads(Path("record.json").read_text(encoding="utf-8"))


def assert_close(ours, theirs, tolerance):
    if isinstance(theirs, list):
        for a, b in zip(ours, theirs, strict=True):
            assert_close(a, b, tolerance)
    elif isinstance(theirs, float):
        assert ours == pytest.approx(theirs, abs=tolerance, rel=tolerance)
    else:
        assert ours == theirs


def assert_same_table(ours, theirs, tolerance):
    ours, theirs = (pd.read_csv(StringIO(text)) for text in (ours, theirs))
    assert list(ours)[: theirs.shape[1]] == list(theirs)
    columns = [name for name in theirs if name not in ("discarded", "better")]  # both may improve
    pd.testing.assert_frame_equal(ours[columns], theirs[columns], atol=tolerance, rtol=tolerance)


def examples_in(page):
    return [block for block in blocks(page) if block[0] in ("sh", "python")]


def earlier_pages():
    """Those whose examples are not today's too, which test_manual.py runs."""
    today = [examples_in(page) for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))]
    pages = [page for page in sorted(DATA.glob("*/manual/*.md")) if examples_in(page) not in today]
    return [pytest.param(page, id=f"{page.parent.parent.name} {page.stem}") for page in pages]


@pytest.mark.slow
@pytest.mark.parametrize("page", earlier_pages())
def test_the_examples_of_an_earlier_manual_run(page, tmp_path, write_plink, dosages):
    follow(page, write_files(tmp_path, write_plink, dosages))


def test_pickles_open_and_can_be_kept_again(record):
    kept = pickle.loads(Path("objects.pickle").read_bytes())
    for objects in (kept, pickle.loads(pickle.dumps(kept))):
        for name, expected in record["behaviour"].items():
            assert_close(release.behaviour(name, objects[name]), expected, 1e-12)


def test_saved_paths_open_and_can_be_saved_again(record, tmp_path):
    for name in [name for name in record["behaviour"] if name.startswith("path")]:
        path = ogl.load_path(f"{name.replace(' ', '-')}.npz")
        path.save(tmp_path / "again.npz", duals=True)
        for each in (path, ogl.load_path(tmp_path / "again.npz")):
            assert_close(release.behaviour(name, each), record["behaviour"][name], 1e-12)


def test_command_line_models_predict_the_same(record):
    for name, expected in record["predict"].items():
        assert_same_table(release.predict_command(name, f"model-{name}.npz"), expected, 1e-12)


def saved_progress(is_of_old_method):
    found = [it for it in DATA.glob("*/progress-*") if (it.name in NEW_METHODS) == is_of_old_method]
    return [pytest.param(it, id=f"{it.parent.name} {it.name}") for it in sorted(found)]


@pytest.mark.parametrize("progress", saved_progress(True))
def test_progress_of_an_earlier_method_is_done_again(progress, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(progress.parent)
    line = release.UNFINISHED[progress.name.removeprefix("progress-")]
    out = shutil.copytree(progress, tmp_path / "out")
    warnings.simplefilter("always")
    assert "is done again" in cli(*line.split(), "--out", out, "--resume")[2]
    release.command(f"{line} --out {tmp_path / 'fresh'}")
    assert release.tables(out) == release.tables(tmp_path / "fresh") != {}


@pytest.mark.parametrize("progress", saved_progress(False))
def test_saved_progress_is_resumed_with_nothing_left_to_fit(progress, tmp_path, monkeypatch):
    monkeypatch.chdir(progress.parent)
    monkeypatch.setattr("ogl_ext._fit.model.Model.trained_on", None)  # of a fold
    name, out = progress.name.removeprefix("progress-"), shutil.copytree(progress, tmp_path / "out")
    release.command(f"{release.UNFINISHED[name]} --out {out} --resume --accept noise")
    record = json.loads(Path("record.json").read_text(encoding="utf-8"))
    for file, text in record["progress"][name].items():
        assert_same_table(release.tables(out)[file], text, 1e-5)


def test_pickles_name_only_public_classes_and_carry_a_version(record):
    X, table, genotypes = release.inputs()
    kept = [*release.fits().values(), ogl.cross_validate(genotypes, table["y"], release.WINDOWS)]
    for each in kept:
        stored = pickle.dumps(each)
        assert b"ogl_ext._" not in stored and b"format_version" in stored
    np.testing.assert_array_equal(pickle.loads(stored).predict(X), kept[-1].predict(X))


def test_a_pickle_from_a_later_release_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("ogl_ext._base.pickling.VERSION", 99)
        stored = pickle.dumps(ogl.OverlappingGroupLasso())
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        pickle.loads(stored)


def test_old_pickles_open_in_a_process_that_has_imported_nothing(record):
    code = "import pickle; print(len(pickle.load(open('objects.pickle', 'rb'))))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == str(len(record["behaviour"])), done.stderr


class Abstract(ogl.OverlappingGroupLasso, abc.ABC):
    """A user's own."""


def test_public_classes_have_a_source_and_a_public_name_in_pickles():
    for name in ("Groups", "SolutionPath", "Study", "OverlappingGroupLassoCoxCV"):
        kind = getattr(ogl, name)
        assert f"class {name}(" in inspect.getsource(kind)
        assert b"ogl_ext._" not in pickle.dumps(kind) and pickle.loads(pickle.dumps(kind)) is kind
    for module in (pickle, cloudpickle):
        assert type(pickle.loads(module.dumps(Abstract(alpha=2)))) is Abstract
