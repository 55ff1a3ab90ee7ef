"""Compile lrpost's kernels into the package. Without a working C compiler, it is built without."""

import os
import shutil
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

KERNELS = Path("lrpost/io/kernels")
# -O3 vectorises the loops. The arithmetic must stay exact whatever the user's CFLAGS say.
FLAGS = ["-O3", "-fno-fast-math", "-ffp-contract=off", "-fvisibility=hidden"]


def compile_kernels(root: Path, scratch: str) -> Path:
    """Build the module in the folder `scratch`, and return its path."""
    extension = Extension(
        "_compiled",
        sorted(map(str, (root / KERNELS).glob("*.c"))),
        py_limited_api=True,
        extra_compile_args=FLAGS,
    )
    command = build_ext(Distribution({"ext_modules": [extension]}))
    command.build_lib = command.build_temp = scratch
    command.ensure_finalized()
    command.run()
    return Path(command.get_ext_fullpath(extension.name))


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, object]) -> None:
        root, editable = Path(self.root), version == "editable"
        self._scratch = tempfile.TemporaryDirectory()
        if editable:
            # An outdated module must not survive a failed build.
            for old in (root / KERNELS).glob("*.so"):
                os.unlink(old)
        try:
            module = compile_kernels(root, self._scratch.name)
        except (BaseError, CCompilerError, OSError) as error:
            self.app.display_warning(f"lrpost will read text more slowly, without kernels: {error}")
            return
        if editable:
            shutil.copy(module, root / KERNELS)
        else:
            included = {str(module): (KERNELS / module.name).as_posix()}
            build_data.update(force_include=included, pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, object], artifact_path: str) -> None:
        self._scratch.cleanup()
