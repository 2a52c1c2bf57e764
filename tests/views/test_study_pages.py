import numpy as np
import pytest

from pocketstep.methods.choice import choose
from pocketstep.recording import synthetic
from pocketstep.study.baseline import compare
from pocketstep.study.evaluate import evaluate, evaluate_methods
from pocketstep.study.manifest import read_manifest
from pocketstep.study.sensitivity import Questions, sensitivity
from pocketstep.views.evaluation_page import evaluation_page
from pocketstep.views.sensitivity_page import sensitivity_page

MARKUP = "<img src=x onerror=alert(1)></script><b>%{y}"
PLOTS = "[...document.querySelectorAll('.js-plotly-plot')]"


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    rows = ["file,steps,walking_s,group,placement", "gone.csv,5,,walk,bag"]
    for steps, span, group in ((20, "3-14", "walk"), (30, "3-19", MARKUP), (0, "none", "still")):
        samples = np.column_stack(synthetic.walk(steps=steps))
        header = "time_s,x_g,y_g,z_g"
        np.savetxt(folder / f"{steps}&amp;.csv", samples, "%.3f", ",", header=header, comments="")
        rows.append(f"{steps}&amp;.csv,{steps},{span},{group},{group}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return read_manifest(folder)


@pytest.fixture
def show(open_page, tmp_path):
    def show_(html, **options):
        (tmp_path / "page.html").write_text(html, encoding="utf-8")
        return open_page(tmp_path / "page.html", **options)

    return show_


def test_evaluation_plots_counted_against_true_and_keeps_labels_text(show, manifest):
    result = evaluate(manifest, {"walk_threshold": 0.8})
    tab = show(evaluation_page([result], MARKUP, comparison=compare(evaluate(manifest), result)))
    dots = tab.evaluate(
        f"{PLOTS}[0].data.filter(t => t.mode == 'markers' && !t.xaxis).map(t => [t.x[0], t.y[0]])"
    )
    assert sorted(dots) == [[f.true_steps, f.steps] for f in result.files if f.true_steps]
    assert MARKUP in tab.locator(".legendtext").all_text_contents()
    assert tab.locator("img, b").count() == 0
    for text in (MARKUP, "20&amp;.csv", "gone.csv", "Against the baseline"):
        assert text in tab.text_content("main")


def test_methods_side_by_side_fit_a_phone(show, manifest):
    tab = show(evaluation_page(evaluate_methods(manifest, choose(["core,peaks"])), "x"), width=390)
    assert tab.evaluate(f"{PLOTS}[1].data.map(t => t.name)") == ["core", "peaks"]
    assert tab.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize("methods", ["core", "bandpass,peaks"])
def test_sensitivity_has_a_drawn_chart_for_every_study(show, manifest, methods):
    tab = show(sensitivity_page(sensitivity(manifest, choose([methods])), "x"))
    drawn = tab.evaluate(
        "[...document.querySelectorAll('section')].filter(s => s.querySelector('.point'))"
        ".map(s => s.querySelector('h2').textContent)"
    )
    assert drawn[:4] == ["Placement", "Orientation", "Sampling rate", "Rate error"]
    assert drawn[-1] == (
        "core: walk_threshold, energy alone" if methods == "core" else "Sensor offset of 90 mg"
    )
    assert tab.locator("img, b").count() == 0


def test_pages_of_rests_alone_open_too(show, manifest):
    rests = manifest.where("group", "still")
    study = sensitivity(rests, questions=Questions(("placement", "offset")))
    assert "0 /h" in show(evaluation_page([evaluate(rests)], "x")).inner_text("main")
    assert "0 /h" in show(sensitivity_page(study, "x")).text_content("main")
