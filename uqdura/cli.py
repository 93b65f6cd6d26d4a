"""The command line. Heavy modules are imported inside the commands, so that `--help` is instant."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from uqdura._version import __version__
from uqdura.core.console import spell_out_on

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


@contextmanager
def _plain_errors() -> Iterator[None]:
    from uqdura.core.errors import RunsNeeded, UqduraError

    try:
        yield
    except RunsNeeded as needed:
        typer.echo(f"Waiting: {needed}", err=True)
        raise typer.Exit(3) from None
    except UqduraError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
    except MemoryError:
        typer.echo("Error: out of memory. Ask for fewer samples or ages.", err=True)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        typer.echo("Interrupted. The same command resumes from the stored runs.", err=True)
        raise typer.Exit(130) from None


@app.callback(invoke_without_command=True)
def options(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Sensitivity and reliability of reinforced concrete, with intervals."""
    if version:
        typer.echo(f"uqdura {__version__}")
        raise typer.Exit


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A TOML study file.")],
    out: Annotated[Path | None, typer.Option(help="The folder for the results; results/STUDY by default.")] = None,
    seed: Annotated[int | None, typer.Option(help="Replaces the study's seed.")] = None,
    jobs: Annotated[int | None, typer.Option(help="Workers; all cores by default.")] = None,
    store: Annotated[Path | None, typer.Option(help="The folder of the run store; OUT/runs by default.")] = None,
    no_store: Annotated[bool, typer.Option("--no-store", help="Keep no runs.")] = False,
    scheduler: Annotated[str | None, typer.Option(help="The address of a Dask scheduler to run on.")] = None,
    allow_commands: Annotated[
        bool, typer.Option("--allow-commands", help="Let the study start the program that it names.")
    ] = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Make known failed runs again.")] = False,
) -> None:
    """Run a study, and write report.html, results.json and CSV tables."""
    import logging
    import warnings

    from uqdura.core.errors import UqduraWarning
    from uqdura.runs.cluster import cluster
    from uqdura.study.run import run_study

    log, handler = logging.getLogger("uqdura"), logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with _plain_errors(), warnings.catch_warnings(), cluster(scheduler):
            warnings.simplefilter("ignore", UqduraWarning)  # they are printed after the answer
            result = run_study(
                study,
                out=out,
                seed=seed,
                n_jobs=jobs,
                store=False if no_store else store or True,
                allow_commands=allow_commands,
                retry_failed=retry_failed,
            )
    finally:
        log.removeHandler(handler)
    typer.echo(f"\n{result.summary()}\n")
    for warning in result.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f"Report: {result.report} ({result.seconds:.0f} s)")


@app.command("app")
def page(
    port: Annotated[int, typer.Option(help="The port on 127.0.0.1; 0 takes any free one.")] = 5006,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the page.")] = False,
) -> None:
    """Open a page to explore a design in. It needs the extra `app`."""
    from uqdura.app.server import serve

    with _plain_errors():
        serve(port, not no_browser, lambda address: typer.echo(f"The page is at {address} until you press Ctrl-C."))


@app.command()
def models(name: Annotated[str | None, typer.Argument(help="A model, to see its inputs.")] = None) -> None:
    """List the built-in models, or one model's inputs, units and sources."""
    from uqdura import models as catalogue

    with _plain_errors():
        for model in map(catalogue.get, catalogue.names() if name is None else [name]):
            typer.echo(f"{model.name:<22} {model.summary}\n{'':<22} Source: {model.source}")
        if name is None:
            typer.echo("\nFor a model's inputs, units and cases: uqdura models NAME")
            return
    typer.echo("\nInputs:")
    for key, row in model.to_frame().iterrows():
        guard = f"; tail draws are kept within {row.guard}" if row.guard else ""
        typer.echo(f"  {key} [{row.unit}], {row.symbol}: {row.description}")
        typer.echo(f"      range {row['range']}{guard}; default: {row.default}; source: {row.source}")
    typer.echo("\nOutputs:")
    for output in model.outputs.values():
        typer.echo(f"  {output.name} [{output.unit}]: {output.description}")
    typer.echo(f"\nLimit states: {'; '.join(f'{key} = {margin}' for key, margin in model.limit_states.items())}")
    typer.echo(
        f"Cases: {', '.join(model.cases) or 'none'}\nOptions: {', '.join(catalogue.option_names(name)) or 'none'}"
    )


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A text file or a workbook.")],
    kind: Annotated[
        str | None, typer.Option("--as", help="weather, co2, profiles, runs, measurements, salib or column.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option("--option", "-o", help="For the reader: dayfirst=true, units.rain=in, ...")
    ] = None,
) -> None:
    """Show how a file is read: each column's role and unit, and what is left out."""
    from uqdura.files.inspection import inspect_file, parse_options

    with _plain_errors():
        typer.echo("\n".join(inspect_file(file, kind, parse_options(option or ()))))


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="A study to copy, with its data.")] = None,
    to: Annotated[Path, typer.Option(help="The folder to copy it to.")] = Path(),
) -> None:
    """List the shipped studies, or copy one to start from."""
    import tomllib

    from uqdura.core.atomic import write_atomically
    from uqdura.core.errors import InputError, check_choice
    from uqdura.core.shipped import shipped_files

    studies = shipped_files("studies", ".toml")
    if name is None:
        for key, path in studies.items():
            typer.echo(f"{key:<28} {tomllib.loads(path.read_text(encoding='utf-8'))['title']}")
        typer.echo("\nTo copy one: uqdura examples NAME")
        return
    with _plain_errors():
        study = studies[check_choice("study", name.removesuffix(".toml"), studies)]
        text = study.read_text(encoding="utf-8")
        files = [study, *(path for path in shipped_files("studies", ".csv").values() if path.name in text)]
        for path in files:
            if (to / path.name).exists() and (to / path.name).read_bytes() != path.read_bytes():
                raise InputError(f"{to / path.name} exists and differs. Move it, or choose another folder with --to.")
        for path in files:
            write_atomically(to / path.name, path.read_bytes())
    typer.echo(f"Copied. Run it with: uqdura run {to / study.name}")


def main() -> None:
    spell_out_on(sys.stdout, sys.stderr)
    app()
