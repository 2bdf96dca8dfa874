"""``maskrecon install-steps``: copies the drop-in steps into a user's Kaldi recipe."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.carried import carried
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.formats.files.streams import open_output

STEPS = Path(carried("recipes/steps"))


@dataclass(frozen=True)
class InstallOptions(Options):
    into: str = option("local", "Folder of the recipe that receives the scripts")
    force: bool = option(False, "Replace scripts of the same name that differ")


def run(settings: Settings, arguments: list[str]) -> None:
    options = InstallOptions.from_settings(settings)
    recipe = Path(arguments[0])
    if not (recipe / "path.sh").exists() and not (recipe / "utils").exists():
        raise MaskreconError(f"{recipe}: has neither path.sh nor utils; name a recipe, such as egs/wsj/s5")
    sources = [*sorted(STEPS.glob("*.sh")), *STEPS.glob("beamformer/BeamformIt")]
    scripts = {recipe / options.into / source.relative_to(STEPS): source.read_bytes() for source in sources}
    if not scripts:
        raise MaskreconError(f"{STEPS}: holds no scripts; reinstall the package")
    for path, text in scripts.items():
        _check_folder(recipe, path.parent)
        if not options.force and (path.is_symlink() or (path.exists() and path.read_bytes() != text)):
            raise MaskreconError(f"{path}: differs from this version; give --force=true to replace it")
    for path, text in scripts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_symlink():
            path.unlink()
        with open_output(str(path.absolute())) as stream:
            stream.write(text)
        if text.startswith(b"#!"):  # A wheel does not keep the execute bits.
            mode = path.stat().st_mode
            path.chmod(mode | (mode & 0o444) >> 2)
        log.info(f"Wrote {path}")


def _check_folder(recipe: Path, folder: Path) -> None:
    """Variants of one recipe may share their local/, as CHiME-4's three do."""
    own, local = [recipe.resolve()], (recipe / "local").resolve()
    if local.name == "local" and local.parent.parent == recipe.resolve().parent:
        own.append(local)
    if not any(map(folder.resolve().is_relative_to, own)):
        raise MaskreconError(
            f"{folder}: leads out of the recipe, to {folder.resolve()}, which other recipes may share; name "
            "a folder of this recipe's own with --into"
        )


COMMAND = Command(arguments=("recipe-dir",), options=(InstallOptions,), example="egs/mine/s5", run=run)
