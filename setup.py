"""The C extension, which setup.cfg cannot declare. Without a compiler the package runs on NumPy."""

from glob import glob

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            "kaldi_maskrecon._native",
            sources=sorted(glob("kaldi_maskrecon/**/*.c", recursive=True)),
            depends=sorted(glob("kaldi_maskrecon/**/*.h", recursive=True)),
            include_dirs=["kaldi_maskrecon/native"],
            extra_compile_args=["-O3", "-std=gnu11", "-ffp-contract=fast", "-fno-math-errno"],
            optional=True,
        )
    ]
)
