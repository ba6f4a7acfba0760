# SPDX-License-Identifier: GPL-2.0
"""Shares this machine's folders with a guest, over 9p or, where RHEL lacks that, virtiofs."""

import contextlib
import os
import shutil
import socket
import subprocess
from pathlib import Path

from initramfs import StockModules

NEEDED = ["virtio_pci", "overlay"]
MODULES = {"9p": ["9pnet_virtio", "9p"], "virtiofs": ["virtiofs"]}


def choose(stock: StockModules) -> str:
    """Returns the file system by which a guest with that kernel can see this machine's files."""
    for kind, modules in MODULES.items():
        if all(map(stock.has, NEEDED + modules)):
            return kind
    lacking = [name for name in NEEDED + sum(MODULES.values(), []) if not stock.has(name)]
    raise SystemExit(f"vm: Linux {stock.folder.name} cannot run as a guest. It needs virtio_pci, "
                     f"overlay, and either 9p or virtiofs, but lacks {', '.join(lacking)}.")


def over_9p(root: Path, out: Path) -> list[str]:
    return ["-virtfs", f"local,path={root},mount_tag=root,security_model=none,readonly=on,"
            "multidevs=remap",
            "-virtfs", f"local,path={out},mount_tag=out,security_model=none"]


def over_virtiofs(root: Path, out: Path, memory: int, stack: contextlib.ExitStack) -> list[str]:
    """Starts a server for each folder, which lasts as long as stack. Returns QEMU's options."""
    server = shutil.which("virtiofsd", path="/usr/libexec:/usr/lib:" + os.environ["PATH"])
    if not server:
        raise SystemExit("vm: this kernel has no 9p, so install the package virtiofsd")
    # The guest's overlay cannot lie on submounts that virtiofsd announces. An older virtiofsd lacks
    # these flags: it announces none, and only the guest's read-only mount prevents writes.
    known = subprocess.check_output([server, "--help"], text=True)
    for_root = [flag for flag in ("--no-announce-submounts", "--readonly") if flag in known]
    options = ["-object", f"memory-backend-memfd,id=memory,size={memory}M,share=on",
               "-machine", "memory-backend=memory"]
    for tag, folder, flags in (("root", root, ["--cache=always", *for_root]),
                               ("out", out, ["--cache=never"])):
        path = out.parent / f"{tag}.socket"
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(path))
            listener.listen()
            process = stack.enter_context(subprocess.Popen(
                [server, f"--fd={listener.fileno()}", f"--shared-dir={folder}", "--sandbox=none",
                 "--log-level=error", *flags], pass_fds=[listener.fileno()]))
        stack.callback(process.kill)
        options += ["-chardev", f"socket,id={tag},path={path}",
                    "-device", f"vhost-user-fs-pci,chardev={tag},tag={tag}"]
    return options
