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
            const row = plan.rows.find(row => row.bars.some(bar => bar.job === job));
            const bar = row.bars.find(bar => bar.job === job), box = chart.getBoundingClientRect();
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


def test_hovering_gives_details_and_names_stay_text(page):
    page.mouse.move(*bar_of(page, 0))
    assert page.inner_text("#details").startswith(f"{HOSTILE}, operation ")
    assert page.inner_text("h1") == "<b>shop</b>"
    assert page.locator("img").count() == 0


def test_choosing_a_job_dims_the_others(page):
    assert opacity_of(page, 2) == 255
    page.mouse.click(*bar_of(page, 1))
    assert (page.input_value("#job"), opacity_of(page, 1)) == ("1", 255)
    assert opacity_of(page, 2) < 60
    page.select_option("#job", "")
    assert opacity_of(page, 2) == 255


def test_the_wheel_zooms_around_the_pointer_and_dragging_moves(page):
    x, y = bar_of(page, 1)
    page.mouse.move(x, y)
    page.mouse.wheel(0, -600)
    page.wait_for_function("view.to - view.from < plan.makespan / 2")
    assert bar_of(page, 1)[0] == pytest.approx(x, abs=5)
    page.mouse.down()
    page.mouse.move(x - 40, y)
    page.mouse.up()
    assert bar_of(page, 1)[0] == pytest.approx(x - 40, abs=5)
    page.click("#reset")
    assert page.evaluate("[view.from, view.job]") == [0, None]


def test_the_critical_path_is_shown_with_its_shares(page):
    assert page.is_hidden("#path")
    page.check("#critical")
    assert all(
        word in page.inner_text("#path") for word in ("processing", "carrying", "driving empty", "charging", "%")
    )
