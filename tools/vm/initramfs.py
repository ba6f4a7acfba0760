# SPDX-License-Identifier: GPL-2.0
"""Packs a guest's initramfs: busybox, init, and the modules that the guest can load."""

import gzip
import lzma
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent


def module_name(file: str) -> str:
    return file.rpartition("/")[2].partition(".")[0].replace("-", "_")


def unpacked(file: Path) -> bytes:
    if file.suffix == ".zst":
        return subprocess.check_output(["zstd", "-dc", file])
    if file.suffix == ".xz":
        return lzma.decompress(file.read_bytes())
    return gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()


def busybox() -> str:
    """Returns this machine's busybox, which must need no library."""
    path = shutil.which("busybox")
    if not path or subprocess.run(["ldd", path], capture_output=True).returncode == 0:
        raise SystemExit("vm: a guest needs a static busybox. The package is busybox-static on "
                         "Debian, Ubuntu and SUSE, and busybox elsewhere.")
    return path


class StockModules:
    """The modules that came with a kernel."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.load_order: dict[str, list[str]] = {}
        for line in (folder / "modules.dep").read_text().splitlines():
            files = line.replace(":", "").split()
            self.load_order[module_name(files[0])] = files[::-1]
        self.built_in = set(map(module_name, (folder / "modules.builtin").read_text().split()))

    def has(self, name: str) -> bool:
        return name in self.load_order or name in self.built_in

    def copy(self, names: list[str], target: Path) -> list[Path]:
        """Copies modules and what they need, unpacked, and lists them in loading order."""
        files = [file for name in names
                 for file in self.load_order.get(name.replace("-", "_"), [])]
        copies = []
        for file in dict.fromkeys(files):
            copy = target / (file.rpartition(".ko")[0] + ".ko")
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(unpacked(self.folder / file))
            copies.append(copy)
        return copies


def needs(module: Path) -> list[str]:
    text = subprocess.check_output(["modinfo", "-F", "depends", module], text=True)
    return text.replace(",", " ").split()


def pack(stock: StockModules, boot_modules: list[str], our_modules: list[Path],
         settings: dict[str, str], scratch: Path) -> Path:
    """Builds the archive in the folder scratch, and returns its path.

    init loads boot_modules, and finds each of the settings in a file of that name.
    """
    release = stock.folder.name
    root = scratch / "initramfs"
    tree = root / "lib/modules" / release
    (tree / "updates").mkdir(parents=True)
    (root / "bin").mkdir()
    userland = settings["userland"]
    shutil.copy(f"{userland}/usr/bin/busybox" if userland else busybox(), root / "bin")
    for name, value in settings.items():
        (root / name).write_text(value)
    shutil.copy(HERE / "init", root)

    boot = stock.copy(boot_modules, tree)
    (root / "boot-modules").write_text("".join(f"/{path.relative_to(root)}\n" for path in boot))
    names = [line for line in (HERE / "modules.txt").read_text().splitlines()
             if not line.startswith("#") and line not in boot_modules]
    for module in our_modules:
        shutil.copy(module, tree / "updates")
        names += needs(module)
    stock.copy(names, tree)
    for index in ("modules.order", "modules.builtin", "modules.builtin.modinfo"):
        shutil.copy(stock.folder / index, tree)
    subprocess.run(["depmod", "-b", root, release], check=True)

    archive = scratch / "initramfs.cpio"
    listing = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    with archive.open("wb") as output:
        subprocess.run([busybox(), "cpio", "-o", "-H", "newc", "-R", "0:0"], cwd=root, check=True,
                       input=listing.encode(), stdout=output, stderr=subprocess.DEVNULL)
    return archive
