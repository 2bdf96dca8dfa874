"""Small nnet3 models and an i-vector extractor, made by Kaldi's own programs."""

import re

import numpy as np

from kaldi_maskrecon.formats.diag_gmm import DiagGmm, write_diag_gmm

WIDTH, IVECTOR = 8, 3
MFCC = f"--num-ceps={WIDTH}\n--num-mel-bins=20\n--use-energy=false\n"

# Each row is a name, a type with its settings, and a descriptor, where that is not the row before.
TDNN = [
    (
        "lda",
        "FixedAffineComponent input-dim=24 output-dim=24",
        "Append(Offset(input, -1), input, Offset(input, 1))",
    ),
    ("a1", "NaturalGradientAffineComponent input-dim=24 output-dim=12"),
    ("r1", "RectifiedLinearComponent dim=12"),
    ("n1", "NormalizeComponent dim=12 target-rms=0.5"),
    ("a2", "AffineComponent input-dim=24 output-dim=12", "Append(Offset(n1, -7), Offset(n1, 2))"),
    ("t2", "TanhComponent dim=12"),
    ("n2", "NormalizeComponent dim=12 block-dim=6 add-log-stddev=true"),
    ("d2", "DropoutComponent dim=14 dropout-proportion=0.2"),
    ("s2", "ScaleAndOffsetComponent dim=14 block-dim=7"),
    ("g2", "SigmoidComponent dim=14"),
    ("e2", "NaturalGradientPerElementScaleComponent dim=14 param-stddev=1"),
    ("f2", "PerElementScaleComponent dim=14 param-stddev=1"),
    ("o2", "PerElementOffsetComponent dim=14 block-dim=7 param-stddev=1"),
    ("a3", "NaturalGradientAffineComponent input-dim=14 output-dim=5"),
    ("fs", "FixedScaleComponent dim=5"),
    ("fb", "FixedBiasComponent dim=5"),
    ("final", "LogSoftmaxComponent dim=5"),
]
TDNN_F = [
    ("idct", "FixedAffineComponent input-dim=8 output-dim=8", "input"),
    ("b0", "BatchNormComponent dim=8 block-dim=4 target-rms=0.5"),
    ("bands", "GeneralDropoutComponent dim=8 specaugment-max-proportion=0.5"),
    ("times", "SpecAugmentTimeMaskComponent dim=8 zeroed-proportion=0.2"),
    ("iv", "LinearComponent input-dim=3 output-dim=2", "Scale(0.4, ReplaceIndex(ivector, t, 0))"),
    (
        "delta",
        "NoOpComponent dim=14",
        "Append(times, Sum(Offset(Scale(-1, half), -1), Offset(other, 1)), iv)",
    ),
    ("mix", "PermuteComponent column-map=3,0,1,2,13,4,5,6,7,8,9,10,11,12"),
    ("l1", "TdnnComponent input-dim=14 output-dim=6 use-bias=false time-offsets=-1,0"),
    ("a1", "TdnnComponent input-dim=6 output-dim=12 time-offsets=0,1"),
    ("r1", "RectifiedLinearComponent dim=12"),
    ("l2", "TdnnComponent input-dim=12 output-dim=6 use-bias=false time-offsets=-3,0"),
    ("a2", "TdnnComponent input-dim=6 output-dim=12 time-offsets=0,3"),
    ("b2", "BatchNormComponent dim=12"),
    ("d2", "GeneralDropoutComponent dim=12 dropout-proportion=0.3 continuous=true"),
    ("sum", "NoOpComponent dim=12", "Sum(Scale(0.66, r1), d2)"),
    ("xa", "NaturalGradientAffineComponent input-dim=12 output-dim=5"),
    ("xent", "LogSoftmaxComponent dim=5"),
    ("final", "NaturalGradientAffineComponent input-dim=12 output-dim=5", "sum"),
]
_TDNN_F_NODES = (
    f"input-node name=ivector dim={IVECTOR}\noutput-node name=output-xent input=xent\n"
    "dim-range-node name=half input-node=times dim-offset=2 dim=4\n"
    "dim-range-node name=other input-node=times dim-offset=0 dim=4\n"
)


def text_of(values):
    return "[\n" + "\n".join(" ".join(map(str, row)) for row in np.atleast_2d(values)) + " ]\n"


def make_model(kaldi, folder, layers, binary=True):
    """With statistics and scales such as training would leave."""
    (folder / "conf").mkdir(parents=True, exist_ok=True)
    (folder / "conf" / "mfcc.conf").write_text(MFCC)
    config = f"input-node name=input dim={WIDTH}\noutput-node name=output input=final\n"
    for before, (name, kind, *source) in zip([("input",), *layers], layers, strict=False):
        config += f"component name={name} type={kind}\n"
        config += f"component-node name={name} component={name} input={(source or before)[0]}\n"
    (folder / "config").write_text(config + _TDNN_F_NODES * (layers is TDNN_F))
    rng, raw = np.random.default_rng(0), folder / "raw"
    kaldi("nnet3-init", "--binary=false", folder / "config", raw)

    def filled(found):
        return f"{found[1]} [ {' '.join(map(str, rng.uniform(0.5, 2, len(found[2].split()))))} ]"

    text = re.sub(r"(<StatsMean>|<StatsVar>|<Scales>|<Offsets>) +\[(.*?)\]", filled, raw.read_text())
    raw.write_text(text.replace("<Count> 0 <StatsMean>", "<Count> 10 <StatsMean>"))
    kaldi("nnet3-copy", f"--binary={str(binary).lower()}", raw, folder / "final.mdl")
    return folder


def make_extractor(kaldi, folder, binary=True):
    folder.mkdir()
    rng, form = np.random.default_rng(0), f"--binary={str(binary).lower()}"
    (folder / "final.mat").write_text(text_of(rng.normal(0, 0.02, (4, 4 * WIDTH + 1))))
    (folder / "global_cmvn.stats").write_text(text_of([[*range(WIDTH), 2], [500] * WIDTH + [0]]))
    (folder / "online_cmvn.conf").write_text("--cmn-window=90\n--global-frames=30\n--speaker-frames=40\n")
    (folder / "splice_opts").write_text("--left-context=2 --right-context=1\n")
    with (folder / "final.dubm").open("wb") as stream:
        gmm = DiagGmm(np.full(9, 1 / 9), rng.normal(0, 1, (9, 4)), rng.uniform(0.5, 2, (9, 4)))
        write_diag_gmm(stream, gmm, binary)
    kaldi("gmm-global-to-fgmm", folder / "final.dubm", folder / "full")
    sizes = (f"--ivector-dim={IVECTOR}", "--use-weights=false")
    kaldi("ivector-extractor-init", form, *sizes, folder / "full", folder / "final.ie")
    return folder
