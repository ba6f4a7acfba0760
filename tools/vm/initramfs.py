# SPDX-License-Identifier: GPL-2.0
"""Packs a guest's initramfs: busybox, init, and the modules that the guest can load."""

import lzma
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUSYBOX = "/bin/busybox"
BOOT_MODULES = ["virtio_pci", "9pnet_virtio", "9p", "overlay"]


class StockModules:
    """The modules that came with a kernel."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.load_order: dict[str, list[str]] = {}
        for line in (folder / "modules.dep").read_text().splitlines():
            files = line.replace(":", "").split()
            name = files[0].rpartition("/")[2].partition(".")[0].replace("-", "_")
            self.load_order[name] = files[::-1]

    def copy(self, names: list[str], target: Path) -> list[Path]:
        """Copies modules and what they need, unpacked, and lists them in loading order."""
        files = [file for name in names
                 for file in self.load_order.get(name.replace("-", "_"), [])]
        copies = []
        for file in dict.fromkeys(files):
            data = (self.folder / file).read_bytes()
            copy = target / file.removesuffix(".xz")
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(lzma.decompress(data) if file.endswith(".xz") else data)
            copies.append(copy)
        return copies


def needs(module: Path) -> list[str]:
    text = subprocess.check_output(["modinfo", "-F", "depends", module], text=True)
    return text.replace(",", " ").split()


def pack(kernel: Path, our_modules: list[Path], scratch: Path) -> Path:
    """Builds the archive in the folder scratch, and returns its path."""
    release = (kernel / "release").read_text().strip()
    root = scratch / "initramfs"
    tree = root / "lib/modules" / release
    (tree / "updates").mkdir(parents=True)
    (root / "bin").mkdir()
    shutil.copy(BUSYBOX, root / "bin")
    shutil.copy(HERE / "init", root)

    stock = StockModules(kernel / "lib/modules" / release)
    boot = stock.copy(BOOT_MODULES, tree)
    (root / "boot-modules").write_text("".join(f"/{path.relative_to(root)}\n" for path in boot))
    names = [line for line in (HERE / "modules.txt").read_text().splitlines()
             if not line.startswith("#") and line not in BOOT_MODULES]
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
        subprocess.run([BUSYBOX, "cpio", "-o", "-H", "newc", "-R", "0:0"], cwd=root, check=True,
                       input=listing.encode(), stdout=output, stderr=subprocess.DEVNULL)
    return archive
