"""Run by each kernel that the book's tools start. It saves time and changes no output."""


def _speed_up() -> None:
    import gc
    from functools import cache

    from matplotlib.mathtext import MathTextParser
    from matplotlib.textpath import TextToPath

    # Python looks for cycles after every 700 new objects, and one figure has tens of thousands.
    gc.set_threshold(100_000)

    # Matplotlib remembers a label only until the figure is saved, and frames repeat their labels.
    # The keys hold copies of the fonts, which can change.
    parser, outliner = MathTextParser("path"), TextToPath()
    parsed, measured = cache(parser.parse), cache(outliner.get_text_width_height_descent)
    MathTextParser.parse = lambda _, s, dpi=72, prop=None, **more: parsed(  # type: ignore
        s, dpi, prop and prop.copy(), **more
    )
    TextToPath.get_text_width_height_descent = lambda _, s, prop, ismath: measured(  # type: ignore
        s, prop.copy(), ismath
    )


_speed_up()
del _speed_up
