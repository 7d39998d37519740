"""The report and the list of surrogates, as text and in a browser."""

import base64
import html
import io
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.image import imread

from examples import gallery
from tests.acceptance.processes import eventually
from tests.browser import Visit

HOSTILE = '</title><img src=x onerror="console.log(1)">$\\frac$ {{7*7}}'


def text_of(page):
    body = re.sub(r"<style>.*</style>|<pre>.*</pre>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def pictures_of(page):
    """Each picture's pixels, by its caption."""
    found = re.findall(r'<img src="data:image/png;base64,([^"]+)" alt="([^"]*)"', page)
    return {html.unescape(alt): imread(io.BytesIO(base64.b64decode(png))) for png, alt in found}


def report(service, path, **query):
    reply = service.http.get(f"{path}/report", params=query)
    assert reply.headers["content-type"] == "text/html; charset=utf-8", reply.text
    return reply.text


def external(size, level):
    problem = {"type": "external", "size": size}
    return {"parameters": gallery.uniform(2), "problem": problem, "grid": {"level": level}}


def solve_next_level(service, path, solver):
    points = eventually(lambda: service.post(f"{path}/claims", {"max_points": 100})["points"])
    results = [{"index": point["index"], "values": solver(*point["y"])} for point in points]
    service.post(f"{path}/results", {"results": results})


@pytest.fixture(scope="module")
def rod(service):
    spec = gallery.rod(level=4, compare=["zero"]) | {"name": HOSTILE}
    spec["quantities"][0]["name"] = HOSTILE
    return service.build(spec)


@pytest.fixture(scope="module")
def rod_report(service, rod):
    return report(service, rod)


def test_the_report_has_every_picture_and_the_closed_forms(rod_report):
    assert list(pictures_of(rod_report)) == [
        f"Histogram of {HOSTILE}",
        f"{HOSTILE} against y1",
        f"{HOSTILE} against y2",
        "Mean of u",
        "Standard deviation of u",
        "Estimated error of u by level",
        "Iterations by level, for each guess",
    ]
    # The quantity is the product of exp(-y1) and 2 + y2, which are independent.
    mean, squares = 2 * np.sinh(1), np.array([np.sinh(2) / 2, 13 / 3])
    variance = squares.prod() - mean**2
    first = (squares * [4, np.sinh(1) ** 2] - mean**2) / variance
    text = text_of(rod_report)
    shown = text.split(f"What matters most {HOSTILE} ")[1].split()[:2]
    for digits, exact in zip(shown, (mean, variance**0.5), strict=True):
        assert digits == f"{exact:.{len(digits.partition('.')[2])}f}"
    assert text.index("can be trusted") < text.index("Histogram") < text.index("Dofs")
    indices = f"y1 {first[0]:.4f} {1 - first[1]:.4f} y2 {first[1]:.4f} {1 - first[0]:.4f}"
    assert text.count(indices) == 2
    assert "Iterations from interpolant Iterations from zero" in text


def test_the_report_is_self_contained(rod_report):
    assert not re.findall(r'<\w+[^>]* (?:src|href)="(?!data:)|<script|url\(|@import', rod_report)


def test_reports_drawn_at_once_are_all_alike(service, rod, rod_report):
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(lambda _: report(service, rod), range(2))) == {rod_report}


def centre_of(pixels, colour):
    """Where a colour lies within a picture's left three quarters, which hold no colour bar."""
    plot = pixels[:, : 3 * pixels.shape[1] // 4, :3]
    rows, columns = np.nonzero(np.abs(plot - np.divide(colour, 255)).max(axis=2) < 0.15)
    return columns.mean(), -rows.mean()


def test_a_field_is_drawn_the_right_way_round(service):
    spec = gallery.smooth(1, 1, (3, 3)) | {"quantities": []}
    value = {"where": "all", "type": "dirichlet", "value": "x1 + 2*x2 + y1"}
    spec["problem"] |= {"diffusion": 1, "source": 0, "degree": 2, "boundary": [value]}
    mean = pictures_of(report(service, service.build(spec)))["Mean of u"]
    least, greatest = centre_of(mean, (68, 1, 84)), centre_of(mean, (253, 231, 37))
    assert (np.subtract(greatest, least) > 250).all()


def test_a_solid_of_many_parameters_gets_slices_and_its_largest_indices(service):
    page = report(service, service.build(gallery.smooth(100, 1, (3, 3, 3)) | {"quantities": []}))
    height, width, _ = pictures_of(page)["Standard deviation of u"].shape
    assert width > 3 * height
    assert "The 10 largest of 100 parameters" in text_of(page)


def test_the_report_shows_errors_by_output_and_warnings(service, rod_report):
    assert "may be wrong" not in rod_report
    spec = gallery.rod(level=1)
    spec["quantities"][0]["name"] = HOSTILE
    path = service.build(spec)
    page, [warning] = report(service, path), service.get(path)["warnings"]
    errors = service.get(f"{path}/metrics")["errors"][HOSTILE]
    assert HOSTILE not in page
    assert warning in text_of(page)
    assert " ".join(f"{errors[p]:.1e}" for p in ("collocation", "solver", "total")) in text_of(page)


def test_a_constant_has_no_histogram_and_no_indices(service):
    spec = gallery.smooth(2, 1, (2, 2))
    spec["problem"]["source"] = 0
    text = text_of(report(service, service.build(spec)))
    assert "mid 0 0 0 and 0" in text
    assert "Histogram of mid It is constant." in text
    assert "Sobol indices of" not in text


def test_the_solvers_noise_in_a_conserved_flux_is_not_drawn(service):
    spec = gallery.smooth(2, 3, (24, 24), preconditioner="jacobi", rtol=1e-9)
    spec["quantities"] = [{"name": "loss", "type": "flux", "where": "all"}]
    text = text_of(report(service, service.build(spec)))
    assert "Histogram of loss It is constant." in text
    assert "can be trusted to the digits shown Next:" in text
    assert re.search(r"Total / deviation loss( \S+){6} \N{EN DASH} u ", text)


def test_an_external_build_has_a_report_as_soon_as_it_has_a_level(service):
    path = service.submit(external(size=1, level=2) | {"name": "unfinished"})
    assert service.http.get(f"{path}/report").status_code == 409
    for _ in range(2):
        solve_next_level(service, path, lambda y1, y2: [7 + 3 * y1 + 4 * y2])
    eventually(lambda: service.get(path)["level"] == 1)

    text = text_of(report(service, path))
    assert "The build is not complete. The statistics here are those of level 1." in text
    assert "u 7.0 2.9 " in text  # The deviation is sqrt(25 / 3), and its error is unknown.
    assert "These results are not final" in text
    assert "mesh" not in text.lower()
    assert "y2 0.6400 0.6400 y1 0.3600 0.3600" in text
    assert "shows no interactions" in text
    assert "The solver reported no iterations." in text
    assert "shows no uncertainty" in text_of(report(service, path, level=0))
    assert service.http.get(f"{path}/export.vtu").status_code == 404

    index = service.http.get("/").text
    assert f"unfinished {path[-32:-24]} running 5 of 13 1 2 1" in text_of(index)
    assert "waiting for results from an external solver" in index
    assert 'http-equiv="refresh"' in index
    assert f"{path[1:]}/export.vtu" not in index
    service.post(f"{path}/cancel")


def test_a_failed_job_shows_its_cause(service):
    path = service.submit(external(size=20, level=1))
    solve_next_level(service, path, lambda *_: list(range(20)))
    point = eventually(lambda: service.post(f"{path}/claims")["points"])[0]
    service.post(f"{path}/results", {"results": [{"index": point["index"], "error": HOSTILE}]})
    service.wait(path, "failed")
    for page in report(service, path), service.http.get("/").text:
        assert HOSTILE in text_of(page)
        assert HOSTILE not in page
    assert "y1 = {:g}, y2 = {:g}".format(*point["y"]) in text_of(report(service, path))


def test_every_link_of_the_list_leads_somewhere(service, rod):
    links = set(re.findall(r'<a href="([^"]+)"', service.http.get("/").text))
    own = {link for link in links if rod[1:] in link}
    assert own == {rod[1:] + tail for tail in ("", "/report", "/export.npz", "/export.vtu")}
    for link in own | {link for link in links if not link.startswith("v1/")}:
        assert service.http.get(f"/{link}").status_code == 200


@pytest.mark.parametrize(
    ("page", "images", "least_coloured"), [("report", 7, 0.02), ("list", 0, 0.0005)]
)
def test_a_browser_shows_the_page_and_runs_no_name(
    service, rod, tmp_path, page, images, least_coloured
):
    screenshot = tmp_path / "page.png"
    visit = Visit(service.url + (f"{rod}/report" if page == "report" else "/"), screenshot)
    assert visit.console == []
    assert f"<bdi>{html.escape(HOSTILE, quote=False)}</bdi>" in visit.dom
    assert len(re.findall(r'<img src="', visit.dom)) == images
    assert "<img" not in re.sub(r'<img src="data:[^"]*" alt="[^"]*">', "", visit.dom)
    coloured = np.ptp(imread(screenshot)[..., :3], axis=2) > 0.08
    assert coloured.mean() > least_coloured


def test_the_interactive_api_page_needs_no_other_host(service):
    visit = Visit(f"{service.url}/docs")
    assert 'data-path="/v1/surrogates/{id}/evaluate"' in visit.dom
