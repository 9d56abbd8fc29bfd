import io
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from tests.report import results
from xsff_qc._base._errors import InputError
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.report.plots._plot_curves import plot_xsff, running_mean
from xsff_qc.report.plots._plot_graphs import (
    plot_branching,
    plot_quotient_graph,
    quotient_graph,
    quotient_size,
)
from xsff_qc.report.plots._plot_matrices import plot_plateaus

PLOTS = (plot_xsff, plot_plateaus, plot_quotient_graph, plot_branching)


def axes(size=(6, 4.5)):
    return Figure(size).add_subplot()


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def has_line(ax, values):
    lines = (np.asarray(line.get_ydata(), dtype=float) for line in ax.lines)
    return any(y.shape == np.shape(values) and np.allclose(y, values) for y in lines)


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_draws_on_the_given_axes_and_labels_stay_text(plot):
    ax = axes()
    with warnings.catch_warnings(action="error"):
        assert plot(results.awkward(), ax=ax) is ax
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert any(r"$\frac{$" in text.get_text() for text in ax.findobj(Text))


def test_labels_never_reach_latex():
    with rc_context({"text.usetex": True}):
        ax = plot_plateaus(results.awkward(), ax=axes())
    assert ax.xaxis.label.get_usetex()
    assert not any(text.get_usetex() for text in ax.get_xticklabels())


def test_without_axes_a_plot_opens_a_figure():
    from matplotlib import pyplot

    ax = plot_quotient_graph(results.noisy())
    assert pyplot.fignum_exists(ax.figure.number)
    pyplot.close(ax.figure)


def test_the_diagonal_panel_has_data_errors_benchmark_baseline_and_window():
    result = results.noisy()
    ax = plot_xsff(result, ax=axes())
    for curves in (result.curves, result.baseline_curves, result.uncorrected_curves):
        assert has_line(ax, curves.values[:, 1, 1])
    assert has_line(ax, [9, 9])
    bars = ax.containers[0].lines[2][0].get_segments()
    assert np.allclose([np.ptp(bar[:, 1]) for bar in bars], 2 * 0.7)
    (window,) = ax.patches
    assert 3 < window.get_x() < 4
    assert 6 < window.get_x() + window.get_width() < 7
    assert len({(line.get_color(), line.get_marker()) for line, *_ in ax.containers}) == 3
    assert len({line.get_marker() for line, *_ in ax.containers}) == 3


def test_the_cross_panel_keeps_negative_values_in_view():
    result = results.noisy()
    ax = plot_xsff(result, panel="cross", ax=axes())
    assert legend_texts(ax)[:3] == ["1 & 2", "0 & 1", "0 & 2"]
    lowest = result.curves.values[:, 0, 1:].min()
    assert ax.get_ylim()[0] < lowest - 0.7 < -1


@pytest.mark.parametrize("panel", ["diagonal", "cross"])
def test_a_fall_from_r_squared_leaves_room_for_the_plateau(panel):
    ax = plot_xsff(results.exact(), panel=panel, ax=axes())
    to_axes = ax.transScale + ax.transLimits
    assert ax.get_xscale() == "log"
    assert 0.15 < to_axes.transform((1, 243))[1] < to_axes.transform((1, 243**2))[1] < 1


def test_with_81_sectors_the_legend_is_short_and_counts_the_rest():
    result = results.crowded()
    assert "74 others" in legend_texts(plot_xsff(result, ax=axes()))
    texts = legend_texts(plot_xsff(result, panel="cross", ax=axes()))
    assert len(texts) <= 12
    assert any(text.endswith("of 3,233 others") for text in texts)


def test_gaps_in_a_curve_do_not_spread_or_break_the_axes():
    result = results.exact()
    values = result.curves.values.copy()
    values[-1] = np.nan
    ax = plot_xsff(replace(result, curves=replace(result.curves, values=values)), ax=axes())
    assert 243**2 < ax.get_ylim()[1] < np.inf


def test_the_running_mean_keeps_the_start_and_quietens_the_plateau():
    values = 100 + np.random.default_rng(0).normal(0, 10, 2001)
    values[:3] = 1e4, 5e3, 1e3
    smooth = running_mean(values)
    assert np.allclose(smooth[:3], values[:3])
    assert np.abs(smooth[1000:] - 100).max() < 4 < values[1000:].std()


def test_the_quotient_graph_merges_equal_sectors_and_joins_overlapping_ones():
    branching = np.array([[1, 1, 0], [0, 1, 1], [0, 1, 1], [0, 0, 0]])
    plateaus = Plateaus(
        results.cyclic("abcd"), 9.0 * branching.sum(1), 9.0 * branching @ branching.T
    )
    assert quotient_graph(results.assemble(plateaus)) == ([[0], [1, 2]], {(0, 1): "shared levels"})
    assert quotient_graph(results.exact()) == ([[0], [1, 2]], {})
    assert set(quotient_graph(results.inconclusive())[1].values()) == {"perhaps shared levels"}


@pytest.mark.parametrize("build", [results.lie, results.crowded, results.awkward])
def test_the_vertices_names_lie_inside_the_figure(build):
    result = build()
    ax = plot_quotient_graph(result, ax=axes(quotient_size(result)))
    ax.figure.draw_without_rendering()
    corners = np.concatenate([text.get_window_extent().corners() for text in ax.texts])
    assert np.all((corners >= 0) & (corners <= ax.figure.bbox.size))


def test_the_branching_is_a_diagram_or_if_large_a_matrix():
    ax = plot_branching(results.projective(), ax=axes())
    assert len(ax.lines) == 3
    assert "×2" in [text.get_text() for text in ax.texts]
    result = results.crowded()
    (image,) = plot_branching(result, ax=axes()).images
    assert np.array_equal(image.get_array().T, result.solutions[0].branching)


def test_the_plateau_matrix_leaves_out_empty_sectors_and_says_so():
    ax = plot_plateaus(results.projective(), ax=axes())
    assert np.allclose(ax.images[0].get_array(), np.ones((2, 2)))
    assert "2 empty sectors" in ax.get_title("left")


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="no time curves"):
        plot_xsff(results.unsolved())
    with pytest.raises(InputError, match='"diagonal" or "cross"'):
        plot_xsff(results.noisy(), panel="left")
    with pytest.raises(InputError, match="has 0 solutions"):
        plot_branching(results.unsolved())


def test_the_diagram_joins_each_irrep_to_its_own_sectors():
    shuffled = replace(results.S3, branching=np.array([[0, 0, 1], [1, 1, 0], [0, 0, 1]]))
    ax = plot_branching(results.assemble(results.noisy().plateaus, [shuffled]), ax=axes())
    names = {text.get_position(): text.get_text().split()[0] for text in ax.texts}
    edges = {tuple(names[tuple(end)] for end in line.get_xydata()) for line in ax.lines}
    assert edges == {("α₀", "1"), ("α₁", "1"), ("α₂", "0"), ("α₂", "2")}


def test_a_label_with_a_leading_underscore_stays_in_the_legend():
    ax = plot_xsff(results.exact(("a", "_b", "c")), panel="cross", ax=axes())
    assert legend_texts(ax)[0] == "_b & c"


def heights_of_lines(ax, style):
    return sorted(line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == style)


@pytest.mark.parametrize(
    ("panel", "entry", "integers"),
    [("gram", (1, 2), [0, 1, 2]), ("diagonal", (0, 0), [1, 2]), ("cross", (1, 2), [0, 1])],
)
def test_the_entries_are_drawn_by_depth_over_their_integers(panel, entry, integers):
    result = results.random_circuits()
    ax = plot_xsff(result, panel=panel, ax=axes())
    for curves in (result.curves, result.baseline_curves, result.uncorrected_curves):
        assert has_line(ax, curves.values[:, *entry])
    assert heights_of_lines(ax, "--") == integers
    assert ax.get_xlabel() == "depth in layers"


def test_the_trace_settles_on_the_order_and_an_undecided_one_on_nothing():
    result = results.random_circuits()
    ax = plot_xsff(results.joined(), panel="trace", ax=axes())
    assert has_line(ax, result.curves.values.sum(axis=(1, 2)))
    assert legend_texts(ax)[:2] == ["N alone: 3", "order of G: 6"]
    assert heights_of_lines(ax, "--") == [6]
    assert not heights_of_lines(
        plot_xsff(results.starved_circuits(), panel="trace", ax=axes()), "--"
    )
    with pytest.raises(InputError, match="needs a run of random circuits"):
        plot_xsff(results.noisy(), panel="trace")


def test_first_layers_that_dwarf_the_integers_leave_them_room():
    result = results.random_circuits()
    values = result.curves.values * np.array([200, 20, 2, 1])[:, None, None]
    ax = plot_xsff(replace(result, curves=replace(result.curves, values=values)), ax=axes())
    zero, two, first = (ax.transScale + ax.transLimits).transform([(1, 0), (1, 2), (1, 560)])[:, 1]
    assert 0 < zero < two - 0.25 < first < 1


def test_the_other_plots_read_a_gram_matrix():
    result = results.random_circuits()
    assert np.allclose(plot_plateaus(result, ax=axes()).images[0].get_array(), result.plateaus.gram)
    assert legend_texts(plot_quotient_graph(result, ax=axes())) == ["K = 1", "K > 1"]
    assert quotient_graph(result) == ([[0], [1, 2]], {})


def test_labels_stay_text_by_depth():
    ax = plot_xsff(results.awkward(), panel="gram", ax=axes())
    with warnings.catch_warnings(action="error"):
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert r"$\frac{$ & $\frac{$" in legend_texts(ax)


def test_a_branching_says_if_it_is_ruled_out_or_not_listed():
    assert plot_branching(results.ruled_out(), ax=axes()).get_title("left").startswith("Ruled-out")
    for result in (results.lie_and_finite(), results.large_group(0)):
        assert plot_branching(result, ax=axes()).texts[0].get_text() == "Its irreps are not listed."
