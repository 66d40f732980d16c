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
CYTHON_DIRECTIVES = {
    "language_level": 3,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "show_performance_hints": False,
}

# No contraction to fused multiply-adds: every processor, and the interpreter, then gives the same bits.
if sys.platform == "win32":
    COMPILER_FLAGS = ["/O2", "/fp:precise"]
else:
    COMPILER_FLAGS = ["-O3", "-ffp-contract=off", "-fno-wrapv", "-g0"]

SHARED_MODULE = "passpunkt.kernels.shared"
"""Cython's code for buffers is most of each module, and so is compiled once for all, into this one."""
AVX2_KERNELS = ("series", "mesh", "tabulated")
"""These gain from wider vectors, and are built twice. kernels/__init__.py chooses between the builds at run time."""


def compile_kernels(build_folder: Path) -> dict[str, Path]:
    """Build the extension modules in a folder, and return their files, by the paths that they get within `KERNELS`."""
    sources = [path for path in sorted(KERNELS.glob("*.py")) if "import cython" in path.read_text(encoding="utf-8")]
    portable_modules = _compile(sources, build_folder / "any", COMPILER_FLAGS, with_shared_module=True)
    modules = {path.name: path for path in portable_modules}

    if platform.machine() == "x86_64" and sys.platform == "linux":
        avx2_sources = [path for path in sources if path.stem in AVX2_KERNELS]
        for path in _compile(avx2_sources, build_folder / "avx2", [*COMPILER_FLAGS, "-mavx2"]):
            modules[f"avx2/{path.name}"] = path
    return modules


def _compile(sources: list[Path], build_folder: Path, flags: list[str], with_shared_module: bool = False) -> list[Path]:
    """Translate some kernels to C, compile them with the given flags, and return the extension modules' files."""
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    extensions = [
        Extension(f"passpunkt.kernels.{path.stem}", [str(path)], extra_compile_args=flags) for path in sources
    ]
    if with_shared_module:
        extensions.insert(0, Extension(SHARED_MODULE, [str(build_folder / "shared.c")], extra_compile_args=flags))
        build_folder.mkdir(parents=True, exist_ok=True)
    c_extensions = cythonize(
        extensions,
        shared_utility_qualified_name=SHARED_MODULE,
        build_dir=str(build_folder),
        include_path=["service"],
        compiler_directives=CYTHON_DIRECTIVES,
        quiet=True,
    )

    command = Distribution({"ext_modules": c_extensions}).get_command_obj("build_ext")
    command.build_lib = str(build_folder / "lib")
    command.build_temp = str(build_folder)
    command.parallel = os.cpu_count()
    command.ensure_finalized()
    command.run()
    return [Path(path) for path in command.get_outputs()]


def _install_beside_sources(modules: dict[str, Path], kernel_folder: Path) -> None:
    """Replace the extension modules in the source tree, as an editable installation needs."""
    # A module left from an older source would be imported instead of the new source.
    for stale_module in (*kernel_folder.rglob("*.so"), *kernel_folder.rglob("*.pyd")):
        stale_module.unlink()
    for relative_path, built_file in modules.items():
        destination = kernel_folder / relative_path
        destination.parent.mkdir(exist_ok=True)
        shutil.copy(built_file, destination)


def _add_to_wheel(modules: dict[str, Path], build_data: dict[str, Any]) -> None:
    """Have Hatch put the extension modules into the wheel, and tag it for this platform."""
    for relative_path, built_file in modules.items():
        build_data["force_include"][str(built_file)] = f"passpunkt/kernels/{relative_path}"
    build_data["pure_python"] = False
    build_data["infer_tag"] = True


class KernelHook(BuildHookInterface):
    """The build hook that Hatch runs for a wheel, and for an editable installation."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile the kernels before the build. If that fails, warn, and go on without them."""
        from setuptools.errors import CCompilerError, ExecError, PlatformError

        self._build_folder = Path(tempfile.mkdtemp())
        try:
            modules = compile_kernels(self._build_folder)
        except (CCompilerError, ExecError, PlatformError, OSError) as error:
            self.app.display_warning(f"the kernels will run interpreted, and slowly: {error}")
            modules = {}

        if version == "editable":
            _install_beside_sources(modules, Path(self.root) / KERNELS)
        elif modules:
            _add_to_wheel(modules, build_data)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the temporary files after the build."""
        shutil.rmtree(self._build_folder, ignore_errors=True)
