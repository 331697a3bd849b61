"""Every command and Python block of the manual. Each is run, unless `ONLY_PARSED` says why not."""

import ast
import csv
import io
import re
import shutil
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
import typer

import main
from storage import api
from tests.manual.pages import DOCS, PAGES, ROOT, arguments, blocks, page, prose, quoted

ONLY_PARSED = {
    "performance": ("", "they are benchmarks, which take minutes or read others' data"),
    "detection": ("", "they are benchmarks, which take minutes"),
    "operators-files": ("december.olcase", "it needs a month of NYISO's files, which test_real_data.py imports"),
    "competitive-benchmark": ("alberta.olcase", "it needs Alberta's files, and test_proxy_costs.py runs the like"),
    "australia": ("", "they need AEMO's files, and test_aemo.py runs the like on invented ones"),
    "colombia": ("", "they need XM's files, and test_xm.py runs the like on invented ones"),
}
"""By page: a word of the commands that are not run (with none, all of them), and why."""
OWN_TEST = ("install", "new-market")
"""Pages that need an installation of their own. Their commands are run by the test files named after them."""
TUTORIAL = "first-investigation"

_ROOT_COMMAND = typer.main.get_command(main.app)


def calls(block):
    return [words for words in map(arguments, block.commands) if words is not None]


def left_out(name, words):
    return name in ONLY_PARSED and ONLY_PARSED[name][0] in ["", *words]


def has_work(name):
    return any(
        block.language == "python" or any(not left_out(name, words) for words in calls(block))
        for block in blocks(page(name))
    )


def call(words):
    """Returns what it prints, which `> FILE` also saves."""
    words, into = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    with (
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as said,
        pytest.raises(SystemExit) as end,
    ):
        main.main(["june.olcase" if word == "CASE" else word for word in words])
    assert end.value.code == 0, f"offerlens {' '.join(words)}: {said.getvalue()}"
    if into:
        Path(into).write_text(out.getvalue(), encoding="utf-8")
    return out.getvalue()


def cell(source, names):
    """What a notebook shows: all that is printed, and the value of a last expression."""
    *first, last = ast.parse(source).body
    shows = isinstance(last, ast.Expr)
    with redirect_stdout(io.StringIO()) as out:
        exec(compile(ast.Module(first if shows else [*first, last], []), "cell", "exec"), names)
        if shows and (value := eval(compile(ast.Expression(last.value), "cell", "eval"), names)) is not None:
            print(repr(value))
    return out.getvalue()


def follow(name, folder):
    """Does what a page says, in a folder that stands for the checkout. Returns what each command printed."""
    shutil.copytree(DOCS / "example", folder / "docs" / "example")
    found, printed, names = blocks(page(name)), {}, {}
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("OFFERLENS_HOME", str(folder / "home"))
        for block in found:
            if block.file:
                block.save(folder)
        if "june.olcase docs/example" not in page(name):
            api.import_files("june.olcase", "docs/example")
        for block, after in zip(found, [*found[1:], None], strict=True):
            printed |= {" ".join(words): call(words) for words in calls(block) if not left_out(name, words)}
            if block.language == "python":
                shown = cell(block.text, names)
                if after and after.language == "text":
                    assert shown.split() == after.text.split(), shown
    return printed


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    return folder, follow(TUTORIAL, folder)


def needs_the_demo(name):
    return "the tutorial's" in page(name) or any(["demo"] in calls(block) for block in blocks(page(name)))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * needs_the_demo(name))
        for name in PAGES
        if name not in (TUTORIAL, *OWN_TEST) and has_work(name)
    ],
)
@pytest.mark.sweep(6, whole=True)
def test_is_run(name, tmp_path, request):
    if "the tutorial's" in page(name):
        shutil.copy(request.getfixturevalue("tutorial")[0] / "market.olcase", tmp_path)
    follow(name, tmp_path)


@pytest.mark.slow
def test_the_tutorial_is_run_and_comes_out_as_it_says(tutorial):
    folder, printed = tutorial

    def rows(command):
        return list(csv.DictReader(io.StringIO(next(out for line, out in printed.items() if command in line))))

    assert [(row["participant"], row["start"][:10], row["hours"]) for row in rows("episodes")] == [
        ("Amberwick Power", "2025-07-25", "6")
    ]
    assert (folder / "pack.pdf").read_bytes().startswith(b"%PDF")
    assert [(row["change"], "positions" in row["cause"]) for row in rows("reply market")] == [("fell", True)] * 6
    assert printed["verify market.olcase"].count(": same.") == 3


def every_command():
    return [(name, words) for name in PAGES for block in blocks(page(name)) for words in block.commands]


@pytest.mark.parametrize(
    "words",
    [
        pytest.param(arguments(words), id=f"{name}: {' '.join(words)}: {ONLY_PARSED[name][1]}")
        for name, words in every_command()
        if arguments(words) and left_out(name, words)
    ],
)
def test_is_only_parsed(words):
    assert _ROOT_COMMAND.commands[words[0]].make_context(words[0], words[1:]).args == []


def test_each_script_that_is_shown_exists_and_has_its_flags():
    inline = [text.split() for name in PAGES for text in quoted(prose(name)) if text.startswith("uv run ")]
    shown = [words for words in (*(words for _, words in every_command()), *inline) if "python" in words[:-1]]
    checked = 0
    for script, *rest in (words[words.index("python") + 1 :] for words in shown):
        if script == "-m" and rest[0] in ("pip", "venv"):
            continue
        path = ROOT / (rest[0].replace(".", "/") if script == "-m" else script)
        source = (path / "__main__.py" if path.is_dir() else path.with_suffix(".py")).read_text(encoding="utf-8")
        flags = [word.removeprefix("--") for word in rest if word.startswith("--")]
        assert [flag for flag in flags if flag not in source and flag.replace("-", "_") not in source] == [], rest
        checked += 1
    assert checked


def test_each_command_in_a_sentence_has_the_flags_that_it_is_given():
    """These have placeholders for their values, so only their names can be checked."""
    written = [text for name in PAGES for text in quoted(prose(name)) if re.match(r"(uv run )?offerlens [a-z]", text)]
    assert len(written) > len(_ROOT_COMMAND.commands)
    for text in written:
        command = _ROOT_COMMAND.commands[arguments(text.split())[0]]
        flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        assert set(re.findall(r"--[a-z][\w-]*", text)) <= {"--help", *flags}, text
