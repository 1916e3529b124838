"""Get the benchmarks' public data into `experiments/data`, and check each file by its hash."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pandas as pd
import pooch
import typer

from experiments import DATA

SOURCES = Path(__file__).with_name("sources.txt")
ISLAND, SITE_YEAR = "ouessant/Ouessant_data_2016.csv", "site-year.csv"
SITE_YEAR_HASH = "d7118ff7ac752124bad0c31a250f6a50fc742114d134bd1e5a84dceadb50991a"
PRICE_COLUMN = "Deutschland/Luxemburg [€/MWh]"
GET_PRICES = (
    "At smard.de, with German as the language, download the day-ahead wholesale prices of Deutschland/Luxemburg for "
    "2024, in hours and as CSV. Then give that file with --prices."
)


class NotFetched(Exception):
    """Says why a file is missing, and what to do about it."""


def fetch(cache: Path, sources: Path, folders: Sequence[Path] = (), prices: Path | None = None) -> dict[str, str]:
    """Fill the cache from the addresses in `sources`, or else from `folders`. Returns why any file is missing."""
    public = pooch.create(cache, base_url="", retry_if_failed=1)
    public.load_registry(sources)
    missing = {}
    for name, known_hash in (public.registry | {SITE_YEAR: SITE_YEAR_HASH}).items():
        try:
            if _is_intact(cache / name, known_hash):
                continue
            if name == SITE_YEAR and (prices or not folders):
                _make_site_year(cache, prices)
            elif folders:
                _copy(cache / name, known_hash, Path(public.urls.get(name, name)).name, folders)
            else:
                _download(public, name)
        except NotFetched as reason:
            missing[name] = str(reason)
    return missing


def _is_intact(file: Path, known_hash: str) -> bool:
    return file.is_file() and bool(pooch.file_hash(str(file)) == known_hash)


def _download(public: pooch.Pooch, name: str) -> None:
    try:
        public.fetch(name)
    except (OSError, ValueError) as error:
        cause = "its hash is not the recorded one" if type(error) is ValueError else type(error).__name__
        raise NotFetched(
            f"{public.get_url(name)} could not be downloaded ({cause}). "
            "Get it otherwise, and give its folder with --from."
        ) from None


def _copy(target: Path, known_hash: str, public_name: str, folders: Sequence[Path]) -> None:
    """The file may lie at any depth, under our name for it or its source's."""
    found = [file for folder in folders for name in {target.name, public_name} for file in folder.rglob(name)]
    if intact := [file for file in found if _is_intact(file, known_hash)]:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(intact[0], target)
        return
    cause = f"{found[0]} has another hash than the recorded one" if found else "It is in none of the folders"
    remedy = GET_PRICES if target.name == SITE_YEAR else "Leave out --from to download it."
    raise NotFetched(f"{cause}. {remedy}")


def _make_site_year(cache: Path, prices: Path | None) -> None:
    """The island's load and sun beside German prices, which have no fixed address."""
    if prices is None:
        raise NotFetched(f"Its prices have no fixed address. {GET_PRICES}")
    if not (cache / ISLAND).exists():
        raise NotFetched(f"It is made from {ISLAND}, so get that first.")
    site = pd.read_csv(cache / ISLAND, skiprows=1)[["Load", "Ppv1k"]].set_axis(["load", "pv_w_per_kwp"], axis=1)
    try:
        market = pd.read_csv(prices, sep=";", decimal=",", thousands=".", na_values="-").filter(like=PRICE_COLUMN)
    except ValueError:
        market = pd.DataFrame()
    if market.empty or len(market) < len(site):
        raise NotFetched(f"{prices} has no column `{PRICE_COLUMN}` with {len(site):,} hours. {GET_PRICES}")
    site.assign(price_eur_per_mwh=market.iloc[:, 0]).to_csv(cache / SITE_YEAR, index=False, lineterminator="\n")
    if not _is_intact(cache / SITE_YEAR, SITE_YEAR_HASH):
        (cache / SITE_YEAR).unlink()
        raise NotFetched(f"The prices in {prices} are not those of the benchmark. {GET_PRICES}")


def main(
    folders: Annotated[
        list[Path] | None,
        typer.Option(
            "--from",
            envvar="DECOMP_DATA_FROM",
            exists=True,
            file_okay=False,
            help="Copy the files from this folder, and download nothing. Repeatable.",
        ),
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="SMARD's hourly day-ahead prices of 2024.")
    ] = None,
) -> None:
    """Get the benchmarks' public data. Files that are already there and intact are left alone."""
    missing = fetch(DATA, SOURCES, folders or (), prices)
    for name, reason in missing.items():
        typer.echo(f"{name} is missing. {reason}", err=True)
    typer.echo(f"{'The other files' if missing else 'All files'} are in {DATA}.")
    raise typer.Exit(int(bool(missing)))


if __name__ == "__main__":
    typer.run(main)
