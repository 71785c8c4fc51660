"""The spectrogram Transformers of Porcelli's thesis."""
