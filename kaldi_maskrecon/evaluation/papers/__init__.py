"""The papers' own experiments and tables, for the recipes and for the embedded recogniser alike."""
