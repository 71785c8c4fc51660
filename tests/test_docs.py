"""The README and the manual name only pages, files, commands and config keys that exist."""

import pkgutil
import re
import shlex
from pathlib import Path

import pytest

from amssjax.cli import main
from amssjax.config import load_config, preset_names
from amssjax.config.dotted import leaves
from amssjax.config.networks import field_defaults

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted((ROOT / "docs").glob("*.md"))
FOLDERS = ("amssjax", "benchmarks", "configs", "data_pipelines", "examples", "launch", "tests", ".ci")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"(?:(?:^|[|$] )\s*amssjax "
    r"|launch/(?:local\.sh|gpu\.sh|slurm\.sbatch)(?: +--gpus \S+| +--install| +--process-per-node)* "
    r"|launch/\w+\.sh .*? -- )(.*)"
)

each_page = pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.name)


def text(path):
    return path.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", text(page))


def links(page):
    return [link for link in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in link]


def resolves(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.+)", prose(target), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def commands(page):
    """The arguments of each `amssjax` command in the shell blocks, also behind a launcher."""
    for language, block in BLOCK.findall(text(page)):
        for line in block.replace("\\\n", " ").splitlines() if language in ("sh", "console") else ():
            found = COMMAND.search(line)
            if found and (words := shlex.split(re.split(r" [>|] ", found[1])[0], comments=True)):
                yield words


@pytest.fixture(scope="module")
def config_keys():
    keys = set()
    for name in preset_names():
        config = load_config(name)
        keys |= dict(leaves(config)).keys() | {f"model.{field}" for field in field_defaults(config)}
    return keys


@each_page
def test_links_resolve(page):
    assert [link for link in links(page) if not resolves(link, page)] == []


def test_the_readme_lists_every_page_and_each_links_to_the_next():
    order = re.findall(r"^\|.*\]\(docs/(\w+\.md)\)", text(README), re.MULTILINE)
    assert sorted(order) == [page.name for page in MANUAL]
    assert [links(ROOT / "docs" / name)[-1] for name in order] == [*order[1:], "../README.md"]


def test_pages_that_the_source_names_exist():
    files = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*")]
    named = {
        (link, str(path.relative_to(ROOT)))
        for path in files
        if path.is_file() and path.suffix in (".py", ".sh", ".sbatch", ".html", ".js")
        for link in re.findall(r"(?<![\w/])docs/\w+\.md(?:#[\w-]+)?", text(path))
    }
    assert named
    assert sorted(pair for pair in named if not resolves(pair[0], README)) == []


@each_page
def test_paths_and_python_names_exist(page):
    folders = "|".join(map(re.escape, FOLDERS))
    paths = re.findall(rf"(?<![\w/.-])(?:{folders})/[\w/.*-]*[\w*]", text(page))
    assert [path for path in paths if not any(ROOT.glob(path))] == []
    for name in re.findall(r"(?:`|-m )((?:amssjax|data_pipelines)(?:\.\w+)+)", text(page)):
        pkgutil.resolve_name(name)
    for module, names in re.findall(r"^from ((?:amssjax|data_pipelines)\S*) import (.+)", text(page), re.M):
        for name in names.split(", "):
            pkgutil.resolve_name(f"{module}:{name}")


@each_page
def test_config_keys_exist(page, config_keys):
    keys = re.findall(r"(?:`|--config\.)((?:model|data|train|stft)\.\w+)", text(page))
    assert sorted(set(keys) - config_keys - {"model.safetensors", "data.json"}) == []


@each_page
def test_the_parser_accepts_the_commands(page):
    for words in commands(page):
        args = main._parse(words)
        if hasattr(args, "overrides") and args.config in preset_names():
            load_config(args.config, args.overrides)


def test_commands_are_found_behind_launchers_and_pipes(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```sh\ncat a | amssjax edit - 'mute bass' > b  # Piped.\nlaunch/local.sh  # The demo.\n"
        "launch/tpu.sh --name a -- \\\n  trian\nlaunch/gpu.sh --gpus 0 bnech --json\n```\n"
    )
    assert list(commands(page)) == [["edit", "-", "mute bass"], ["trian"], ["bnech", "--json"]]
