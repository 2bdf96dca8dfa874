"""``python -m kaldi_maskrecon`` is the ``maskrecon`` command."""

import sys

from kaldi_maskrecon.cli.main import main

sys.exit(main())
