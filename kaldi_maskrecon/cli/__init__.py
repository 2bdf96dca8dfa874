"""The ``maskrecon`` command, one module per verb."""
