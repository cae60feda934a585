import shutil
import subprocess

import pytest

from agvshop.experiments.tables import Column, ReportTable, latex_document, latex_table


def table_of(methods, cases, value):
    columns = [Column("instance", "Instance")]
    for method in methods:
        columns += [Column(f"{method} best", "Best", group=method)]
        columns += [Column(f"{method} mean", "Mean ± deviation", ".1f", method, method), Column(method, None)]
    rows = [[case, *(value, value + 0.25, 12.34) * len(methods)] for case in cases]
    best, marks = frozenset({(0, f"{methods[0]} mean")}), {(0, f"{methods[0]} mean"): "†"}
    return ReportTable(f"table{len(methods)}", "Values", "50% & more", columns, rows, best, marks)


def test_a_table_has_grouped_headings_deviations_and_bold_winners():
    text = latex_table(table_of(["a_b", "c"], ["x"], 7))
    assert r"\multicolumn{2}{c}{a\_b}" in text and r"\cmidrule(lr){2-3}" in text
    assert r"x & 7 & \textbf{7.2}\,$\pm$\,12.3$^\dagger$ & 7 & 7.2\,$\pm$\,12.3 \\" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex on the PATH")
def test_long_wide_and_awkward_tables_fit_the_page(tmp_path):
    cases = [f"[*MK{number}_1] ^~\\{{$#" for number in range(100)]
    tables = [table_of([f"hgwoa population={n}" for n in range(count)], cases, 123456) for count in (1, 4, 9)]
    for table in tables:
        (tmp_path / f"{table.stem}.tex").write_text(latex_table(table))
    (tmp_path / "all.tex").write_text(latex_document("Report", ["a_b: 1."], tables))
    ran = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, text=True, input=""
    )
    assert (ran.returncode, "Overfull" in ran.stdout) == (0, False), ran.stdout
    assert latex_table(tables[2]).count("123456 ") == 900
