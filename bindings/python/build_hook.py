"""Runs cargo, and puts the shared library, its header and the command into the wheel.

For another platform, CONVEXCUT_PREBUILT names a folder that holds both, and CONVEXCUT_WHEEL_PLATFORM the wheel's tag.
"""

import json
import os
import shutil
import subprocess
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def build(root: str) -> tuple[Path, Path]:
    """Runs cargo, and returns the paths of the shared library and the command that it has built."""
    cargo = shutil.which("cargo")
    if cargo is None:
        raise RuntimeError("cargo was not found: building convexcut needs Rust (https://rustup.rs) and a C++ compiler")

    # bindgen searches LD_LIBRARY_PATH on every platform. Unlike LIBCLANG_PATH, it is not watched by cargo, so a
    # checkout that has built HiGHS does not build it again for each of pip's temporary environments.
    libclang = str(distribution("libclang").locate_file("clang/native"))
    search = os.pathsep.join(filter(None, [os.environ.get("LD_LIBRARY_PATH"), libclang]))
    done = subprocess.run(
        [cargo, "build", "--release", "--locked", "--message-format=json-render-diagnostics"],
        cwd=root,
        env=os.environ | {"LD_LIBRARY_PATH": search},
        stdout=subprocess.PIPE,
        check=True,
    )
    messages = [json.loads(line) for line in done.stdout.splitlines() if line.startswith(b"{")]
    ours = [m for m in messages if m["reason"] == "compiler-artifact" and m["target"]["name"] == "convexcut"]
    files = [Path(name) for artifact in ours for name in artifact["filenames"]]
    [library] = [file for file in files if file.suffix in (".so", ".dylib", ".dll")]
    [command] = [Path(artifact["executable"]) for artifact in ours if artifact["executable"]]
    return library, command


def find(folder: Path) -> tuple[Path, Path]:
    """Returns the paths of the shared library and the command in the folder of an earlier build."""
    for library, command in [
        ("libconvexcut.so", "convexcut"),
        ("libconvexcut.dylib", "convexcut"),
        ("convexcut.dll", "convexcut.exe"),
    ]:
        if (folder / library).is_file() and (folder / command).is_file():
            return folder / library, folder / command
    raise RuntimeError(f"CONVEXCUT_PREBUILT: {folder} does not hold both the shared library and the command")


class CargoHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        prebuilt = os.environ.get("CONVEXCUT_PREBUILT")
        library, command = find(Path(prebuilt).absolute()) if prebuilt else build(self.root)
        # The package reads its declarations from the header.
        for file in (library, Path(self.root, "include", "convexcut.h")):
            if version == "editable":
                beside_source = Path(__file__).parent / "src" / "convexcut" / file.name
                beside_source.unlink(missing_ok=True)  # Writing into a loaded library would crash its users.
                shutil.copy(file, beside_source)
            else:
                build_data["force_include"][str(file)] = f"convexcut/{file.name}"
        build_data["shared_scripts"][str(command)] = command.name

        # The library is loaded through ctypes, so one wheel serves every Python on a platform.
        own = self.build_config.builder.get_best_matching_tag().split("-")[-1]
        build_data.update(tag=f"py3-none-{os.environ.get('CONVEXCUT_WHEEL_PLATFORM', own)}", pure_python=False)
