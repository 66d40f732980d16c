"""Compile the kernels when the package is built. Without a C compiler the build still succeeds."""

import os
import platform
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNELS = Path("service/passpunkt/kernels")
DIRECTIVES = {"language_level": 3, "wraparound": False, "cdivision": True, "initializedcheck": False}
DIRECTIVES |= {"show_performance_hints": False}
# No contraction to fused multiply-adds: every processor, and the interpreter, then gives the same bits.
FLAGS = ["/O2", "/fp:precise"] if sys.platform == "win32" else ["-O3", "-ffp-contract=off", "-fno-wrapv", "-g0"]


# Cython's code for buffers is most of each module, and so is compiled once for all.
SHARED = "passpunkt.kernels.shared"
# These gain from wider vectors. kernels/__init__.py chooses between the two builds at run time.
WIDE = ("series", "mesh", "tabulated") if platform.machine() == "x86_64" and sys.platform == "linux" else ()


def _compile(sources: list[Path], folder: Path, flags: list[str], with_shared: bool = False) -> list[Path]:
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    extensions = [
        Extension(f"passpunkt.kernels.{path.stem}", [str(path)], extra_compile_args=flags) for path in sources
    ]
    if with_shared:
        extensions.insert(0, Extension(SHARED, [str(folder / "shared.c")], extra_compile_args=flags))
        folder.mkdir(parents=True, exist_ok=True)
    modules = cythonize(
        extensions,
        shared_utility_qualified_name=SHARED,
        build_dir=str(folder),
        include_path=["service"],
        compiler_directives=DIRECTIVES,
        quiet=True,
    )
    command: Any = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = str(folder / "lib"), str(folder), os.cpu_count()
    command.ensure_finalized()
    command.run()
    return [Path(path) for path in command.get_outputs()]


def compile_kernels(folder: Path) -> dict[str, Path]:
    """The extension modules, built in `folder`, by their places among the kernels."""
    sources = [path for path in sorted(KERNELS.glob("*.py")) if "import cython" in path.read_text(encoding="utf-8")]
    built = {path.name: path for path in _compile(sources, folder / "any", FLAGS, with_shared=True)}
    if wide := [path for path in sources if path.stem in WIDE]:
        built |= {f"avx2/{path.name}": path for path in _compile(wide, folder / "avx2", [*FLAGS, "-mavx2"])}
    return built


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        from setuptools.errors import CCompilerError, ExecError, PlatformError

        kernels, self._folder = Path(self.root) / KERNELS, Path(tempfile.mkdtemp())
        try:
            built = compile_kernels(self._folder)
        except (CCompilerError, ExecError, PlatformError, OSError) as error:
            self.app.display_warning(f"the kernels will run interpreted, and slowly: {error}")
            built = {}
        if version == "editable":
            # A module left from an older source would be imported in the new one's place.
            for stale in (*kernels.rglob("*.so"), *kernels.rglob("*.pyd")):
                stale.unlink()
            for place, path in built.items():
                (kernels / place).parent.mkdir(exist_ok=True)
                shutil.copy(path, kernels / place)
        elif built:
            build_data["force_include"] |= {str(path): f"passpunkt/kernels/{place}" for place, path in built.items()}
            build_data |= {"pure_python": False, "infer_tag": True}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
