"""The package, the changelog, the images and the published documents have one version."""

import json
import re
import tomllib

from support.desk import invoke
from support.manual import text_of
from support.places import ROOT

VERSION = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]["version"]


def test_the_changelog_starts_with_the_packages_version():
    newest, *earlier = re.findall(r"^## (.*)", text_of(ROOT / "CHANGELOG.md"), re.MULTILINE)
    assert newest == VERSION
    assert VERSION not in earlier


def test_the_command_and_the_published_documents_give_it():
    assert invoke("--version").stdout.split()[-1] == VERSION
    for name in ("console/published/openapi.json", "schemas/published/asyncapi.json"):
        assert json.loads(text_of(ROOT / name))["info"]["version"] == VERSION


def test_every_image_is_tagged_with_it():
    files = [ROOT / "deploy/Dockerfile", ROOT / "docs/kafka/setup.md", *(ROOT / "deploy/kubernetes").iterdir()]
    tags = [tag for path in files for tag in re.findall(r"(?:slabwatch:|newTag: )(\d\S*)", text_of(path))]
    assert set(tags) == {VERSION}
