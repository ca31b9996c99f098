"""Compiles the engine's hot modules with mypyc. Where that cannot be done, the same code installs as plain Python."""

import os
import runpy
import shutil
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

compiled = runpy.run_path("margin/compiled.py")
SOURCES = Path("build/mypyc-sources")
BUILDING = {"bdist_wheel", "editable_wheel", "build", "build_ext"}


def extensions() -> list[Extension]:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not (BUILDING & set(sys.argv) and compiled["is_wanted"]() and shutil.which(compiler)):
        return []
    from mypyc.build import mypycify

    # mypyc names a module by its path, so the folders are copied to where their names say.
    shutil.rmtree(SOURCES, ignore_errors=True)
    for folder in ("schemas", "margin", "engine"):
        shutil.copytree(folder, SOURCES / "slabwatch" / folder, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for stale in [*Path("margin").glob("native_*.so"), *Path("build").glob("lib*/slabwatch/margin/native_*.so")]:
        stale.unlink()
    os.environ["MYPYPATH"] = str(SOURCES)
    flags = ["--config-file=", "--explicit-package-bases", "--ignore-missing-imports", "--follow-imports=silent"]
    paths = [f"{SOURCES}/slabwatch/{module}.py" for module in compiled["MODULES"]]
    library = f"slabwatch.margin.{compiled['library_name']()}"
    try:
        built = mypycify([*flags, *paths], opt_level="2", debug_level="0", group_name=library, target_dir="build/mypyc")
    except SystemExit:
        print("slabwatch: mypyc failed, so the engine is installed as plain Python", file=sys.stderr)
        return []
    if sys.platform == "linux":
        # Or no call from one function of the engine to another could be inlined, and each into Python would take two.
        built[0].extra_compile_args = [*built[0].extra_compile_args, "-fno-semantic-interposition", "-fno-plt"]
    return built


class BuildIfPossible(build_ext):
    def run(self) -> None:
        # Each module has a small library of its own, which is built while the one with all the code is.
        self.parallel = True
        try:
            super().run()
        except Exception as error:
            print(
                f"slabwatch: the engine is installed as plain Python, as it did not compile: {error}", file=sys.stderr
            )
            for library in Path(self.build_lib).rglob("native_*"):
                library.unlink()
            self.extensions = []


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildIfPossible})
