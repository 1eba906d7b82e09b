"""Settings that save time and change no output. The tools' kernels run this file as they start."""


def collect_less_often() -> None:
    """Look for garbage less often than Python does: one figure or page makes too many objects."""
    import gc

    gc.set_threshold(100_000)  # new objects between looks: a few megabytes


def remember_labels() -> None:
    """Typeset each label once. Matplotlib forgets it after each figure, but frames repeat it."""
    from functools import cache

    from matplotlib.mathtext import MathTextParser
    from matplotlib.textpath import TextToPath

    parsed = cache(MathTextParser("path").parse)
    measured = cache(TextToPath().get_text_width_height_descent)
    # A font can change, so the keys hold copies.
    MathTextParser.parse = lambda _, s, dpi=72, prop=None, **more: parsed(  # type: ignore
        s, dpi, prop and prop.copy(), **more
    )
    TextToPath.get_text_width_height_descent = lambda _, s, prop, ismath: measured(  # type: ignore
        s, prop.copy(), ismath
    )


if __name__ == "__main__":
    collect_less_often()
    remember_labels()
    del collect_less_often, remember_labels  # a chapter must see no name that a reader's would not
