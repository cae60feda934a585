import pytest

import agvshop
from support import quick_result

HOSTILE = '</script><img src=x onerror="throw 1">'


@pytest.fixture
def page(open_page, shop, tmp_path):
    jobs = {HOSTILE: shop.jobs[0].operations, "J2": shop.jobs[1].operations, "J3": shop.jobs[2].operations}
    result = quick_result(agvshop.Shop(jobs, layout=shop.layout, fleet=shop.fleet, name="<b>shop</b>"))
    agvshop.export(result, tmp_path / "plan.html")
    return open_page(tmp_path / "plan.html")


def bar_of(page, job):
    """The middle of one of the job's operations, on the screen."""
    return page.evaluate(
        """job => {
            const row = plan.rows.find(row => row.bars.some(bar => bar.job === plan.jobs[job]));
            const bar = row.bars.find(bar => bar.job === plan.jobs[job]), box = chart.getBoundingClientRect();
            return [box.x + xOf(0.9 * bar.start + 0.1 * bar.end), box.y + row.top + 4];
        }""",
        job,
    )


def opacity_of(page, job):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    script = """([x, y]) => {
        const box = chart.getBoundingClientRect();
        return chart.getContext("2d").getImageData(x - box.x + 3, y - box.y, 1, 1).data[3];
    }"""
    return page.evaluate(script, bar_of(page, job))


@pytest.mark.slow
def test_hovering_gives_details_and_names_stay_text(page):
    page.mouse.move(*bar_of(page, 0))
    assert page.inner_text("#details").startswith(f"{HOSTILE}, operation ")
    assert page.inner_text("h1") == "<b>shop</b>"
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_choosing_a_job_dims_the_others(page):
    assert opacity_of(page, 2) == 255
    page.mouse.click(*bar_of(page, 1))
    assert (page.evaluate("view.job"), opacity_of(page, 1)) == ("J2", 255)
    assert opacity_of(page, 2) < 60
    page.click("#reset")
    assert opacity_of(page, 2) == 255


@pytest.mark.slow
def test_the_wheel_zooms_around_the_pointer_and_dragging_moves(page):
    x, y = bar_of(page, 1)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -600)
    page.wait_for_function("view.to - view.from < plan.span / 2")
    assert bar_of(page, 1)[0] == pytest.approx(x, abs=5)
    page.mouse.down()
    page.mouse.move(x - 40, y)
    page.mouse.up()
    assert bar_of(page, 1)[0] == pytest.approx(x - 40, abs=5)
    page.click("#reset")
    assert page.evaluate("[view.from, view.job]") == [0, None]


@pytest.mark.slow
def test_the_critical_path_is_shown_with_its_shares(page):
    assert page.is_hidden("#path")
    page.check("#critical")
    assert all(
        word in page.inner_text("#path") for word in ("processing", "carrying", "driving empty", "charging", "%")
    )


def shown(page):
    return page.evaluate("shownRows.map(row => row.label)")


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """10,000 jobs of an hour each, on 50 machines in turn. Every thousandth is late."""
    jobs = [agvshop.Job(f"J{n}", [{f"M{n % 50}": 1}], due=n // 50 + bool(n % 1000)) for n in range(10_000)]
    operations = [agvshop.Operation(f"J{n}", 1, f"M{n % 50}", n // 50, n // 50 + 1) for n in range(10_000)]
    shop = agvshop.Shop(jobs, transport=False, clock=agvshop.Clock("2027-01-04T00:00", "hour"))
    path = tmp_path_factory.mktemp("page") / "plan.html"
    agvshop.export(agvshop.Result(shop, agvshop.Schedule(operations, [], 200)), path)
    return path


@pytest.mark.slow
def test_only_the_rows_in_view_are_drawn_and_at_full_size(open_page, crowded):
    page = open_page(crowded)
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    page.wait_for_function("rowsBetween(scrolled(), scrolled() + chart.height).at(-1).label === 'J9999'")
    assert page.evaluate("[chart.height <= innerHeight, chart.height === chart.clientHeight]") == [True, True]
    last = "[xOf(100), chart.getBoundingClientRect().y + shownRows.at(-1).top - scrolled() + 5]"
    page.mouse.move(*page.evaluate(last))
    assert page.inner_text("#details").startswith("J9999")


@pytest.mark.slow
def test_rows_are_filtered_by_job_machine_lateness_and_day(open_page, crowded):
    page = open_page(crowded)
    page.fill("#job", "j77")
    assert shown(page) == ["M27", "J77"]
    page.fill("#job", "")
    page.check("#late")
    assert shown(page) == ["M0", *(f"J{n}" for n in range(0, 10_000, 1000))]
    page.click("#reset")
    page.fill("#machine", "M1")
    assert (shown(page)[:3], page.inner_text("#count")) == (["M1", "J1", "J51"], "201 of 10050 rows")
    page.fill("#machine", "")
    page.select_option("#day", label="Tue 5 Jan")
    page.fill("#job", "J120")
    assert (shown(page), page.evaluate("[view.from, view.to]")) == ([], [24, 48])
    page.fill("#job", "J1200")
    assert shown(page) == ["M0", "J1200"]


@pytest.mark.slow
def test_the_filter_for_a_day_goes_off_when_the_view_leaves_that_day(open_page, crowded):
    page = open_page(crowded)
    page.select_option("#day", label="Tue 5 Jan")
    page.click("#zoom-in")
    assert (page.input_value("#day"), page.inner_text("#count")) != ("", "")
    page.click("#zoom-out")
    page.click("#zoom-out")
    assert (page.input_value("#day"), page.inner_text("#count")) == ("", "")


@pytest.mark.slow
def test_after_the_browsers_back_the_controls_agree_with_the_chart(page):
    page.fill("#job", "J2")
    page.check("#critical")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_timeout(200)  # A browser restores its forms after the page has loaded.
    controls = [page.input_value("#job") or None, page.is_checked("#critical")]
    assert controls == page.evaluate("[view.job, view.critical]")
