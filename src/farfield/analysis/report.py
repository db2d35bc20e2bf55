"""report.html: one page on a run."""

from farfield.analysis import plots
from farfield.analysis.page import Picture, picture, write_page
from farfield.analysis.run import Run, inputs_of, notes_of
from farfield.analysis.summary import budget_texts, time_mean
from farfield.core.files import read_text
from farfield.model.folder import RunFolder

_FLUXES = ("emission", "total_deposition", "wet_deposition", "dry_deposition")
_PER_YEAR = 365e-3  # from ng per day to micrograms


def write_report(run: Run) -> None:
    output, folder = run.output, RunFolder(run.path)
    surface: list[Picture] = []
    zonal: list[Picture] = []
    for species in run.budget["species"].unique():
        mean, name = time_mean(output, species), output[species].attrs["long_name"]
        name = name[:1].upper() + name[1:] if name != species else name
        surface.append(picture(plots.world_map(output, mean[0], name, plots.CONCENTRATION_UNITS)))
        zonal.append(picture(plots.zonal_mean(output, mean, name)))
    fluxes = [
        plots.world_map(
            output,
            time_mean(output, name) * _PER_YEAR,
            name.replace("_", " ").capitalize(),
            "µg m$^{-2}$ yr$^{-1}$",
        )
        for name in _FLUXES
    ]
    sections = {
        "Air at the ground": surface,
        "Emission and deposition": [picture(each) for each in fluxes],
        "Zonal means": zonal,
        "Through time": [picture(plots.burden_series(run.budget)), picture(plots.flux_series(run.budget))],
    }
    write_page(
        folder.report,
        "report.html",
        case=run.case,
        sizes=output.sizes,
        versions=output.attrs["source"],
        budgets=budget_texts(run.budget),
        sections=sections,
        inputs=inputs_of(run),
        notes=notes_of(run),
        case_text=read_text(folder.case),
    )
