"""The package as users install it, run from outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from support import GOLDEN, ROOT


def run(*words, **kwargs):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, check=False, **kwargs
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    source = tmp_path_factory.mktemp("build") / "source"
    skipped = shutil.ignore_patterns(
        ".*", "*.so", "*.egg-info", "__pycache__", "build", "dist", "exp", "tests"
    )
    shutil.copytree(ROOT, source, symlinks=True, ignore=skipped)
    run("-m", "build", "--sdist", "--no-isolation", cwd=source)
    return next((source / "dist").iterdir())


@pytest.mark.parametrize("compiler", [True, False])
def test_a_wheel_built_from_the_sdist_is_whole(sdist, tmp_path, compiler):
    if compiler and not shutil.which(sysconfig.get_config_var("CC").split()[0]):
        pytest.skip("needs a C compiler")
    environment = {
        **os.environ,
        "PYTHONPATH": str(tmp_path / "site"),
        **({} if compiler else {"CC": "false"}),
    }
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    run("-m", "pip", "install", *offline, "--target", tmp_path / "site", sdist, env=environment)
    # An editable install of the checkout would supply whatever the wheel lacks.
    script = (
        "import sys; sys.meta_path[:] = [m for m in sys.meta_path if 'editable' not in repr(m).lower()];"
        "from kaldi_maskrecon.cli.main import main; sys.exit(main())"
    )

    def maskrecon(*words):
        return run("-c", script, *words, env=environment, cwd=tmp_path)

    assert ("kernel: C" in maskrecon("info")) == compiler
    log = maskrecon(
        "enhance", "--preset=mmsr-em", f"--prior={GOLDEN}/prior.dubm", f"ark:{GOLDEN}/fbank.ark", "ark:out"
    )
    assert "Done 2 utterances" in log
    assert ("runs on NumPy" in log) != compiler
    assert "Done 2 utterances" in maskrecon("enhance", f"ark:{GOLDEN}/fbank.ark", "ark:out")
    data = tmp_path / "site" / "kaldi_maskrecon" / "data"
    sources = {"models": "kaldi_maskrecon/data/models", "conf/methods": "", "recipes/steps": ""}
    for folder, source in sources.items():
        assert {*os.listdir(data / folder)} == {*os.listdir(ROOT / (source or folder))} - {"__pycache__"}
    (tmp_path / "path.sh").touch()
    assert "make_maskrecon.sh" in maskrecon("install-steps", ".")


def test_all_but_compressed_matrices_works_without_kaldiio(tmp_path):
    script = "import sys; sys.modules['kaldiio'] = None;"
    script += "from kaldi_maskrecon.cli.main import main; sys.exit(main())"
    (tmp_path / "wav.scp").write_text(f"u {GOLDEN}/utt1.wav\n")
    for line in (
        "compute-fbank --use-energy scp:wav.scp ark,scp:a.ark,a.scp",
        "fbank-to-mfcc scp:a.scp ark,t:a.txt",
        f"train-prior --num-gauss=2 ark:{GOLDEN}/fbank.txt p.npz",
        f"enhance --prior=p.npz ark:{GOLDEN}/fbank.ark ark:b.ark",
        f"enhance ark:{GOLDEN}/fbank.ark ark:b.ark",
        "enhance-wav scp:wav.scp ark:c.ark",
        f"compare-wer --ref={GOLDEN}/ref.txt {GOLDEN}/ref.txt",
    ):
        run("-c", script, *line.split(), cwd=tmp_path)
    with pytest.raises(AssertionError, match=r"ERROR.*needs kaldiio; .*copy-feats"):
        run("-c", script, "enhance", f"ark,p:{GOLDEN}/fbank-cm.ark", "ark:d.ark", cwd=tmp_path)


def test_a_type_checker_rejects_a_name_that_the_package_lacks(tmp_path):
    (tmp_path / "use.py").write_text("import kaldi_maskrecon as mr\nmr.enhance_wav, mr.enhance_wave\n")
    words = ["--follow-imports=silent", "--no-site-packages", "--config-file=", "use.py"]
    with pytest.raises(AssertionError, match=r'(?s)no attribute "enhance_wave".*Found 1 error'):
        run("-m", "mypy", *words, cwd=tmp_path, env={**os.environ, "MYPYPATH": str(ROOT)})
