"""`cosim reproduce`."""

from cosim.cli import console, options


def reproduce(out: options.Out = None, settings: options.Settings = None, overwrite: options.Overwrite = False) -> None:
    """Run the paper's experiments. Writes a report, each figure as SVG and PDF, and its data as CSV."""
    from cosim.scenario.overrides import parse_settings
    from cosim.studies.reproduction.publish import reproduce_into

    folder = out or options.new_folder("reproduction")
    with console.progress_bar() as progress:
        table = reproduce_into(folder, parse_settings(settings or []), progress, overwrite=overwrite)
    console.show(f"{table}\n\nReport: {folder / 'report.html'}")
