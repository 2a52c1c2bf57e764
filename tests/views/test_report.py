"""The report, as headless Chromium shows it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from pocketstep.core.replay import Block
from pocketstep.counting import count
from pocketstep.methods import NAMES, get_method
from pocketstep.methods.choice import choose
from pocketstep.methods.signal import Signal
from pocketstep.recording import Info, Recording, Stream, synthetic
from pocketstep.views import page, report
from pocketstep.views.report import analysis, plots, render_report, spectrum

RANGES = (
    "[...document.querySelectorAll('.js-plotly-plot.plot')].map((plot) => plot.layout.xaxis.range)"
)
HOSTILE = "<img src=x onerror=alert(1)> <b>&amp; \"'%{x} <!--<script>"


@pytest.fixture(scope="module")
def recording():
    """The demo's three walks, and then three steps that are too few to be counted."""
    accel_g = np.concatenate([synthetic.demo()[1], synthetic.walk(steps=3, rest_s=5)[1]])
    return Recording(np.arange(len(accel_g)) / 100, accel_g)


@pytest.fixture
def show(open_page, tmp_path):
    def open_html(html, width=1280):
        (tmp_path / "page.html").write_text(html, encoding="utf-8")
        return open_page(tmp_path / "page.html", width)

    return open_html


def curves(tab, title):
    """What Plotly was given to draw in the plot of that title, by name."""
    plot = tab.locator(f'.plot[aria-label="{title}"]').first
    return {trace["name"]: trace for trace in plot.evaluate("(plot) => plot.data")}


def test_the_page_shows_what_was_counted_and_refused(show, recording):
    tab = show(render_report(recording, true_steps=80))
    found = get_method("core").explain(Signal.of(recording)).found
    cards = tab.inner_text(".cards").split("\n")
    assert cards[cards.index("Steps") + 1] == str(found.steps)
    assert cards[cards.index("Bouts") + 1] == "3"
    assert cards[cards.index("Error") + 1] == f"{100 * (found.steps - 80) / 80:+.1f} %"

    signal = curves(tab, "Filtered signal")
    assert signal["counted step"]["x"] == pytest.approx(found.step_times_s)
    refused = [(x, name) for name, one in signal.items() if "refused" in name for x in one["x"]]
    assert sorted(refused) == [(round(t, 3), f"refused: {why}") for t, why in sorted(found.refused)]
    assert refused != []
    assert all(why in tab.inner_text("section .table") for _, why in found.refused)

    energy = curves(tab, "Deviation of the energy")
    assert energy["walking"]["x"][::2] == pytest.approx(np.ravel(found.walking))
    threshold = get_method("core").parameter("walk_threshold").default
    assert energy[f"walk_threshold = {threshold:g}"]["y"] == [threshold] * 2
    assert not tab.locator("td:text-is('zscore')").is_visible()
    tab.click("summary:has-text('classic methods')")
    tab.wait_for_selector('.plot[aria-label="Where each method finds a step"] svg')
    for name in NAMES:
        row = tab.locator(f"tr:has(td:text-is('{name}'))").inner_text().split("\t")
        assert row[1] == str(count(recording, name).steps)


def test_dragging_across_one_plot_zooms_all_down_to_the_samples(show, recording):
    tab = show(render_report(recording))
    box = tab.locator(".plot .nsewdrag").first.bounding_box()
    y = box["y"] + box["height"] / 2
    tab.mouse.move(box["x"] + 0.2 * box["width"], y)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 0.3 * box["width"], y, steps=4)
    tab.mouse.up()
    tab.wait_for_function(f"() => {RANGES}.every(([from]) => from > 0)")
    ranges = np.array(tab.evaluate(RANGES))
    assert np.ptp(ranges, axis=0).tolist() == [0, 0]
    assert ranges[0] == pytest.approx(np.array([0.2, 0.3]) * recording.duration_s, abs=0.2)

    z = curves(tab, "Acceleration")["z"]
    numbers = np.rint(np.array(z["x"]) * 100).astype(int)
    assert set(np.diff(numbers)) == {1}
    assert z["y"] == pytest.approx(recording.accel_g[numbers, 2], abs=0.0002)

    tab.click("#all")
    tab.wait_for_function(f"() => {RANGES}.every(([from]) => from === 0)")
    tab.click("#in")
    tab.click("#later")
    assert tab.evaluate(RANGES)[0] == pytest.approx(np.array([0.5, 0.9]) * recording.duration_s)
    tab.locator("button[data-from]").nth(1).click()
    start_s, end_s = count(recording).walking[1]
    assert tab.evaluate(RANGES)[-1] == pytest.approx([start_s - 2, end_s + 2])
    tab.click("figcaption button:has-text('magnitude')")
    assert list(curves(tab, "Acceleration")) == ["x", "y", "z"]


def test_every_stage_of_the_chosen_methods_is_drawn_and_fits_a_phone(show, recording):
    choices = choose(["bandpass,all"], [], ["bandpass.threshold=1.25"])
    tab = show(render_report(recording, choices, true_steps=100), width=360)
    assert "counted by bandpass" in tab.inner_text(".cards")
    assert "threshold = 1.25" in curves(tab, "Filtered")
    for name in NAMES[1:]:
        drawn = tab.locator(f"section:has(h2:text-is('Stages of {name}')) .plot:has(path.js-line)")
        assert drawn.count() == len(get_method(name).stage_units)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    methods = tab.locator(".table:has(td:text-is('zscore'))")
    assert methods.is_visible() and methods.evaluate("(one) => one.scrollWidth <= one.clientWidth")


def test_the_step_frequency_is_marked_on_the_spectrums_peak(show):
    tab = show(render_report(Recording(*synthetic.walk(steps=50, cadence_spm=114))))
    (trace,), shapes = tab.locator(".chart").evaluate("(one) => [one.data, one.layout.shapes]")
    assert trace["x"][np.argmax(trace["y"])] == pytest.approx(114 / 60, abs=0.05)
    assert shapes[-1]["x0"] == pytest.approx(114 / 60, abs=0.05)


@pytest.mark.parametrize("samples", [301, 50_000])
def test_the_spectrum_is_scipys(samples):
    counts = np.random.default_rng(0).integers(900, 1100, (samples, 3))
    magnitude = np.linalg.norm(counts, axis=1) / 1024
    expected = welch(magnitude, 100, nperseg=min(800, samples), nfft=3200)
    np.testing.assert_allclose(spectrum.spectrum(Signal([Block(0, counts)]), []), expected, 1e-6)


def test_a_thinned_page_keeps_a_single_high_sample_and_its_gap(show, monkeypatch):
    limit = len(page.render("", "", [], "report/report.js").encode()) + 100_000
    monkeypatch.setattr(report.render, "_PAGE_BYTES", limit)
    time_s, accel_g = synthetic.walk(steps=300, rest_s=60)
    time_s[20_000:] += 100
    accel_g[1234, 0], accel_g[4321, 0] = 7, -6
    html = render_report(Recording(time_s, accel_g))
    assert len(html.encode()) < limit + 25_000
    tab = show(html)
    x = curves(tab, "Acceleration")["x"]
    points = dict(zip(x["y"], x["x"], strict=True))
    assert (points[7], points[-6], points[None]) == (12.34, 43.21, 199.99)
    assert "thinned" in tab.inner_text("header")


def test_a_recording_in_parts_shows_the_same_steps_and_peaks_as_in_one(
    show, recording, monkeypatch
):
    found, stages = get_method("core").explain(Signal.of(recording))
    monkeypatch.setattr(analysis, "_FIRST_PART_SAMPLES", 1500)
    monkeypatch.setattr(analysis, "_PART_SAMPLES", 1500)  # they end within the walks
    pieces = (
        (recording.time_s[at:][:700], recording.accel_g[at:][:700])
        for at in range(0, len(recording.time_s), 700)
    )
    told = []
    stream = Stream(Info(duration_s=recording.duration_s), pieces)
    tab = show(render_report(stream, choose(["core,peaks"]), progress=told.append))
    in_parts = curves(tab, "Filtered signal")
    assert in_parts["counted step"]["x"] == pytest.approx(found.step_times_s)
    refused = [x for name, one in in_parts.items() if "refused" in name for x in one["x"]]
    assert sorted(refused) == pytest.approx([time_s for time_s, _ in found.refused])
    heights = np.interp(found.step_times_s, stages["signal"].time_s, stages["signal"].values)
    assert np.sum(np.abs(in_parts["counted step"]["y"] - heights) > 0.001) <= 2  # on a seam
    assert "start anew" in tab.inner_text("header")
    assert tab.locator("td:text-is('zscore')").count() == 0
    assert (told[0], told[-1]) == ("7.0 s read", "drawing the page")


def test_the_points_held_are_limited_and_a_single_high_sample_stays(monkeypatch):
    monkeypatch.setattr(plots, "_MOST_LINE_POINTS", 600_000)
    held = plots.Plots()
    accel_g = np.random.default_rng(0).normal(0, 0.1, (50_000, 3))
    for part in range(30):
        accel_g[7, 0] = 5 * (part == 3)
        held.samples(part * 500 + np.arange(50_000) / 100, accel_g)
    x, *others = (one.whole() for one in held._series.values())
    assert 200_000 < sum(len(one.values) for one in (x, *others)) <= 600_000
    assert (x.values.max(), x.time_s[x.values.argmax()]) == (5, 1500.07)
    assert np.ptp(np.histogram(x.time_s, 3)[0]) < 0.1 * len(x.time_s)  # as dense early as late


def test_a_long_recording_opens_with_its_days_and_hours(show):
    time_s, accel_g = synthetic.walk(steps=30)
    starts_s = [0, 4 * 3600, 5 * 3600, 27 * 86400 + 3600]  # the clocks go back after the second
    info = Info(started="2026-10-24T22:30:00", timezone="Europe/Paris")
    walks = Recording(np.add.outer(starts_s, time_s).ravel(), np.tile(accel_g, (4, 1)), info)
    steps = count(Recording(time_s, accel_g)).steps
    tab = show(render_report(walks), width=500)
    assert tab.inner_text("section h2") == "Steps by day and hour"
    totals = tab.locator(".days td.total").all_inner_texts()
    assert totals == [str(steps), str(2 * steps), *["0"] * 25, str(steps)]
    assert tab.evaluate("document.documentElement.scrollWidth") <= 500
    assert curves(tab, "Filtered signal")["counted step"]["text"][-1].startswith("Fri 11-20 22:30")
    tab.click(f'.days [aria-label="02:00: {2 * steps} steps"]')
    assert tab.inner_text("nav output") == "Sun 10-25 01:59:58 – Sun 10-25 03:00:02"
    assert np.ptp(tab.evaluate(RANGES)[0]) == 2 * 3600 + 4

    assert ">Day 28</th>" in render_report(replace(walks, info=Info()))


def test_names_stay_text_on_a_page_without_a_step(show):
    info = Info(f"/home/someone/{HOSTILE}\udcff.csv", board={"name": f"</script>{HOSTILE}"})
    info.remarks.append(HOSTILE)
    html = render_report(Recording(*synthetic.walk(steps=0, rest_s=0.2), info))
    tab = show(html)
    assert tab.inner_text("h1") == f"{HOSTILE}?.csv"
    assert f"</script>{HOSTILE}" in tab.text_content("details:has(td:text-is('name'))")
    assert HOSTILE in tab.inner_text(".warning")
    assert "nothing to show" in tab.text_content('.plot[aria-label="Cadence"]')
    assert tab.locator("img").count() == 0
    assert "/home/someone" not in html


def test_a_label_in_a_chart_stays_text(show):
    text = f"</script><a href='x'>link</a>{HOSTILE}"
    chart = page.chart([{"y": [1, np.nan, 2], "name": page.label(text)}], {"showlegend": True})
    assert show(page.render("", "", [chart])).locator(".legendtext").text_content() == text


def test_the_command_names_its_page_and_replaces_none_unasked(cli, tmp_path):
    rows = np.column_stack(synthetic.walk(steps=12))
    np.savetxt(tmp_path / "a.csv.gz", rows, "%.3f", ",", header="time_s,x_g,y_g,z_g", comments="")
    assert cli("report", "a.csv.gz", "--steps", 12, cwd=tmp_path).stdout == "a.html\n"
    assert "true count: 12" in (tmp_path / "a.html").read_text(encoding="utf-8")
    again = cli("report", "a.csv.gz", cwd=tmp_path)
    assert (again.returncode, "--force" in again.stderr) == (1, True)
