import pytest

from kaldi_maskrecon import native


@pytest.mark.skipif(not native.extension(), reason="needs the C extension")
def test_a_kernel_that_an_old_build_lacks_names_the_fix():
    with pytest.raises(AttributeError, match=r"lacks newer_kernel.*build_ext"):
        native.extension().newer_kernel()
