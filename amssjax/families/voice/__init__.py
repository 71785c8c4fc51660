"""The singing-voice detectors of Mancusi's thesis."""
