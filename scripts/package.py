#!/usr/bin/env python3
"""Write the installable zip to dist/.

The QGIS plugin repository also wants an e-mail address and live links; give them as options.
"""

from __future__ import annotations

import argparse
import configparser
import io
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = ("__init__.py", "plugin.py", "README.md", "LICENSE", "algorithms", "core", "ui", "resources", "docs")
LINKS = ("email", "repository", "tracker", "homepage")
TIME = (2000, 1, 1, 0, 0, 0)  # fixed, so that the same sources give the same zip


def shipped_files() -> list[Path]:
    found = (path for name in SHIPPED for path in [ROOT / name, *sorted((ROOT / name).rglob("*"))] if path.is_file())
    return [
        path
        for path in found
        if not any(part.startswith((".", "__pycache__")) for part in path.relative_to(ROOT).parts)
        and not path.name.endswith(".aux.xml")  # GDAL's notes on a raster that it has opened
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in LINKS:
        parser.add_argument(f"--{name}")
    parser.add_argument("--folder", type=Path, default=ROOT / "dist")
    options = parser.parse_args()
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.optionxform = str
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    metadata["general"].update({name: getattr(options, name) for name in LINKS if getattr(options, name)})
    text = io.StringIO()
    metadata.write(text, space_around_delimiters=False)

    options.folder.mkdir(parents=True, exist_ok=True)
    target = options.folder / f"evsiting-{metadata['general']['version']}.zip"
    contents = {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in shipped_files()}
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in {"metadata.txt": text.getvalue().encode(), **contents}.items():
            entry = zipfile.ZipInfo(f"evsiting/{name}", TIME)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    print(target)
    if missing := [f"--{name}" for name in LINKS if name not in metadata["general"]]:
        print(f"It installs as it is. For the plugin repository, add {', '.join(missing)}.")


if __name__ == "__main__":
    main()
