"""Linear filters that undo a room and combine microphones: functions on spectra (M, T, F) and masks."""
