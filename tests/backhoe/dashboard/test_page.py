"""The page, in a real browser, against real labs."""

import json
import re

import pytest

from tests.mosquitto import Mosquitto

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "<img src=x onerror=alert(1)>"
ODD_NETWORK = {
    "name": "<b>odd</b>",
    "links": [
        {"id": "one", "a": "Depot", "b": "__proto__", "spans": ["<i>duct", "s1"]},
        {"id": "two", "a": "Depot", "b": MARKUP, "spans": ["<i>duct", "s2"]},
        {"id": "p1", "a": "__proto__", "b": MARKUP},
        {"id": "p2", "a": "__proto__", "b": MARKUP},
        {"id": "three", "a": "Depot", "b": "a/b+#&id=x"},
        {"id": "four", "a": "a/b+#&id=x", "b": "__proto__"},
    ],
}
MIDDLE = """(item) => {
  const line = item.querySelector(".fibre");
  const point = line?.getPointAtLength(line.getTotalLength() / 2).matrixTransform(line.getScreenCTM());
  if (point) return { x: point.x, y: point.y };
  const { x, y, width, height } = item.querySelector(".body, rect").getBoundingClientRect();
  return { x: x + width / 2, y: y + height / 2 };
}"""


def item(page, kind, id):
    return page.locator(f"[data-{kind}={json.dumps(id)}][aria-label]").first


def middle(page, kind, id):
    point = item(page, kind, id).evaluate(MIDDLE)
    return point["x"], point["y"]


def click(page, kind, id, **how):
    page.mouse.click(*middle(page, kind, id), **how)


def expect_counts(page, outcome):
    figures = {key: outcome[key] for key in ("lost", "reconfigured_nodes", "reconfigured_transit_nodes")}
    for key, value in (figures | outcome["messages"] | {"messages": sum(outcome["messages"].values())}).items():
        expect(page.locator(f'[data-count="{key}"]')).to_have_text(f"{value:,}")
    recovery = page.locator('[data-count="recovery_ms"]')
    expect(recovery).to_have_attribute("title", f"{outcome['recovery_ms']:g}")
    assert float(recovery.inner_text()) == pytest.approx(outcome["recovery_ms"], abs=0.051)


def expect_down(page, *links):
    expect(page.locator(".link.down")).to_have_count(len(links))
    for link in links:
        expect(item(page, "link", link)).to_have_attribute("aria-label", re.compile(", cut$"))


def expect_step(page, title):
    expect(page.locator("#steps option:checked")).to_have_text(title)


def test_a_click_cuts_the_link_and_the_counts_are_the_plants(start, visit, tmp_path):
    page = visit(start("up", "cost239", "--dashboard", 0, "--log", "run.jsonl")["dashboard"])
    click(page, "link", "London-Paris")
    expect(page.locator("#headline")).to_contain_text("1 restored")
    expect_down(page, "London-Paris")

    click(page, "link", "London-Paris")
    expect_step(page, "Repair London:Paris")
    expect_down(page)

    page.select_option("#steps", label="Cut London:Paris")
    lines = [json.loads(line) for line in (tmp_path / "run.jsonl").read_text().split("\n")[:-1]]
    outcome = next(line["payload"] for line in lines if line["event"] == "plant/outcome")
    expect_counts(page, outcome)
    expect(page.locator(".map .switched")).to_have_count(outcome["reconfigured_nodes"])


@pytest.mark.slow
def test_a_terminal_a_reload_a_second_tab_and_a_broker_restart_all_give_the_true_state(start, cli, visit, tmp_path):
    with Mosquitto(tmp_path) as broker:
        url = broker.url.replace("//", "//operator:s3cret-word@")
        dashboard = start("dashboard", "--broker", url, "--port", 0)["dashboard"]
        page = visit(dashboard)
        expect(page.locator("#status")).to_contain_text("Waiting for lab")
        lab = start("up", "cost239", "--broker", broker.url)["process"]
        expect(page.locator("#status")).to_have_text("Live")

        outcome = cli("cut", "London:Paris", "--broker", broker.url)
        for show in (lambda: page, lambda: page.reload() and page, lambda: visit(dashboard)):
            tab = show()
            expect_down(tab, "London-Paris")
            expect_counts(tab, outcome)
            expect(tab.locator("#lines")).to_contain_text("London sees loss of light")

        broker.kill()
        expect(page.locator("#status")).to_contain_text("No broker")
        assert "s3cret" not in page.content()
        broker.start()
        expect_step(page, "Resync")
        expect(page.locator("#status")).to_have_text("Live")
        expect_down(page, "London-Paris")
        click(page, "node", "Vienna")
        expect_step(page, "Cut node:Vienna")
        expect(tab.locator('[data-count="lost"]')).to_have_text("4")

        lab.terminate()
        expect(page.locator("#status")).to_have_text("The plant is offline")
        lab.wait()
        start("up", "arpanet", "--broker", broker.url)
        expect(page.locator("#network")).to_have_text("arpanet")
        expect(page.locator("#status")).to_have_text("Live")
        expect_step(page, "Start")
        expect_down(page)


@pytest.mark.slow
def test_a_loss_is_no_recovery_and_the_page_says_what_its_counts_rest_on(start, visit, tmp_path):
    (tmp_path / "links.csv").write_text("a,b,km,channels\nA,B,100,2\nB,C,100,2\nC,A,,2\n")
    (tmp_path / "asked.csv").write_text("source,target,channels,id\nA,B,1,small\nA,C,40,large\n")
    design = ["links.csv", "--demands", "asked.csv", "--scheme", "none", "--link-km", 321]
    page = visit(start("up", *design, "--dashboard", 0)["dashboard"])
    expect(page.locator("#basis")).to_have_text("1 demand rejected (why). Light: noise estimated; 100G needs 14 dB.")
    expect(page.locator(".tally")).to_have_text("1 rejected")
    page.get_by_role("button", name="why").click()
    expect(page.locator("#detail")).to_contain_text(re.compile("large: link .* is full"))
    page.mouse.move(*middle(page, "link", "C-A"))
    expect(page.locator("#tip")).to_contain_text("321 km")

    click(page, "link", "A-B")
    expect(page.locator("#headline")).to_contain_text("1 lost")
    expect(page.locator('dd:has([data-count="recovery_ms"])')).to_have_text("none")
    expect(page.locator("#phases")).to_be_hidden()

    page.click("#tab-compare")
    page.select_option("#scheme", "dedicated")
    page.get_by_role("button", name="Replay the same cuts").click()
    expect(page.locator("#outcomes tr", has_text="Demands rejected").locator("td")).to_have_text(["1", "1"])
    expect(page.locator("#outcomes tr", has_text="Recovery").locator("td")).to_have_text(["none", re.compile(r"\d")])


@pytest.mark.slow
def test_a_saved_log_is_replayed_stepped_filtered_and_inspected(start, cli, visit):
    run = cli("run", "cost239", "--virtual", "--cut", "London:Paris", "--repair", "--log", "run.jsonl")
    page = visit(start("dashboard", "--log", "run.jsonl", "--port", 0)["dashboard"])
    expect_counts(page, run["steps"][0])
    expect(page.locator("#repair-all")).to_be_hidden()

    page.click("#forward")  # on from the end is the start
    expect(page.locator(".tally")).to_have_text("1 dark")
    expect(page.locator(".map .switched")).to_have_count(0)
    while not page.locator('.map .message[data-plane="inband"]').count():
        page.click("#forward")
        assert page.inner_text("#play") == "Play"
    expect(page.locator(".map .switched")).to_have_count(2)
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Replay")
    expect(page.locator(".tally")).to_have_text("All lit")
    expect(page.locator("#now")).to_have_value(f"{run['recovery_ms']:g}")

    page.select_option("#log-plane", "inband")
    expect(page.locator("#lines .entry")).to_have_count(run["messages"]["inband"])
    page.select_option("#log-node", "London")
    expect(page.locator("#lines .entry")).to_have_text([re.compile("London → "), re.compile(" → London")])

    page.mouse.move(*middle(page, "link", "Milan-Vienna"))
    expect(page.locator("#tip")).to_contain_text(re.compile("Backup: Milan → .* → Vienna"))
    expect(page.locator(".map .backup")).to_have_count(1)
    click(page, "node", "London")
    expect(page.locator("#cross-connects .changed")).to_have_count(2)
    page.click("#tab-connections")
    page.click('[data-connection="c1"]')
    page.click("#tab-details")
    expect(page.locator("#detail .condition")).to_have_text("rerouted")
    expect(page.locator("#detail li").first).to_have_text(
        re.compile(r"^London → .* → ParisGSNR [\d.]+ dB, and it needs 14.0 dB: a margin of [\d.]+ dB.$")
    )
    page.route("**/api/step?*", lambda route: route.abort(), times=1)  # a lost request is made again
    page.select_option("#steps", label="Repair London:Paris")
    expect(page.locator("#detail li").first).to_have_text(re.compile("^London → ParisGSNR "))


@pytest.mark.slow
def test_another_scheme_replays_the_same_cuts_and_signalling_can_be_switched_off(start, cli, visit):
    page = visit(start("up", "cost239", "--scheme", "shared-path", "--dashboard", 0)["dashboard"], reduced_motion=None)
    click(page, "link", "London-Paris")
    expect(page.locator("#headline")).to_contain_text("1 restored")
    page.click("#tab-compare")
    expect(page.locator("#scheme")).to_have_value("p-cycle")
    page.click("text=Replay the same cuts")

    alternative = page.locator(".pane").nth(1)
    expect(alternative.locator(".caption")).to_contain_text("virtual lab")
    expect(alternative.locator(".switched")).to_have_count(2)
    alternative.get_by_role("button", name="p-cycle").click()
    expect_counts(page, cli("run", "cost239", "--scheme", "p-cycle", "--virtual", "--cut", "London:Paris"))
    page.click("#show-cycles")
    expect(alternative.locator(".cycle").first).to_be_attached()
    page.click("#tab-details")
    expect(page.locator("#detail h2")).to_have_text("The plan of p-cycle")
    page.get_by_role("button", name="Cycle 1", exact=True).click()
    expect(alternative.locator(".cycle.chosen")).to_have_count(1)
    page.locator("#detail li button").first.click()
    expect(page.locator("#detail")).to_contain_text("Cycles that protect it")
    page.keyboard.press("Escape")
    page.click("#tab-compare")

    page.click("#repair-all")
    expect_step(page, "Repair London:Paris")
    page.click("#signalling")
    expect_step(page, "Signalling off")
    expect(page.locator("#signalling")).to_have_attribute("aria-checked", "false")
    click(page, "link", "London-Paris")
    expect(page.locator("#outcomes tbody tr").first.locator("td")).to_have_text(["1", "0"])  # lost
    page.get_by_label("Remove p-cycle").click()
    expect(page.locator(".pane")).to_have_count(1)


@pytest.mark.slow
def test_names_stay_text_and_spans_and_parallel_links_can_be_cut_behind_a_token(start, visit, tmp_path):
    (tmp_path / "odd.json").write_text(json.dumps(ODD_NETWORK))
    page = visit(start("up", "odd.json", "--dashboard", 0, BACKHOE_DASHBOARD_TOKEN="correct-horse")["dashboard"])
    page.get_by_label("Token").fill("correct-horse")
    page.keyboard.press("Enter")
    expect(page.locator("#network")).to_have_text("<b>odd</b>")
    assert "horse" not in page.url

    click(page, "link", "p2")
    expect_step(page, "Cut link:p2")
    click(page, "span", "<i>duct")
    expect_step(page, "Cut span:<i>duct")
    expect_down(page, "p2", "one", "two")
    expect(page.locator("#lines")).to_contain_text(MARKUP)
    for node in (MARKUP, "__proto__", "a/b+#&id=x"):
        click(page, "node", node, button="right")
        expect(page.locator("#detail h2")).to_have_text(f"Node {node}")
        expect(page.locator("#cross-connects")).to_be_visible()
    page.click("#tab-connections")
    expect(page.locator("#connection-list")).to_contain_text(MARKUP)
    expect(page.locator("img, i")).to_have_count(1)  # the logo

    click(page, "link", "one")  # down through its span, so the span is what is mended
    expect_down(page, "p2")


@pytest.mark.slow
def test_it_works_by_keyboard_alone(start, visit):
    page = visit(start("up", "arpanet", "--dashboard", 0)["dashboard"])
    expect(page.locator(".node[aria-label]")).to_have_count(20)
    focused = page.locator(":focus")
    for _ in range(20):
        page.keyboard.press("Tab")
        if focused.get_attribute("role") == "application":
            break
    visited = set()
    for _ in range(20 + 32):
        page.keyboard.press("PageUp")
        visited.add(focused.get_attribute("aria-label"))
    assert len(visited) == 20 + 32

    link = focused.get_attribute("data-link")
    expect(page.locator("#tip")).to_contain_text("Backup")
    page.keyboard.press("Enter")
    expect(page.locator("#headline")).to_contain_text("1 restored")
    expect_down(page, link)
    page.keyboard.press(".")
    expect(page.locator("#now")).to_have_value("0")
    page.keyboard.press("p")
    expect(page.locator("#now")).not_to_have_value(re.compile(r"^0(\.0)?$"))
    page.keyboard.press("Enter")
    expect_down(page)

    page.keyboard.press("ArrowRight")
    assert focused.get_attribute("data-link") != link
    page.keyboard.press("/")
    page.keyboard.type("node 7\n")
    expect(page.locator("#detail h2")).to_have_text("Node 7")
    expect(focused).to_have_attribute("data-node", "7")


CLASHES = """() => {
  const names = [...document.querySelectorAll(".map .name")].filter((name) => name.textContent);
  const boxes = names.map((name) => name.getBoundingClientRect());
  const over = (a, b) => a.left < b.right - 3 && b.left < a.right - 3 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
  const page = document.documentElement;
  return {
    names: boxes.length,
    overlaps: boxes.filter((a, at) => boxes.slice(at + 1).some((b) => over(a, b))).length,
    scrolls: page.scrollWidth > innerWidth || page.scrollHeight > innerHeight,
  };
}"""


@pytest.mark.slow
@pytest.mark.parametrize(("network", "least_names"), [("sndlib/germany50", 45), ("gabriel/500/0", 30)])
def test_it_fits_the_window_in_light_and_dark_and_pans_and_zooms(network, least_names, start, cli, visit):
    cli("run", network, "--virtual", "--cut", "node:1", "--log", "run.jsonl")
    page = visit(start("dashboard", "--log", "run.jsonl", "--port", 0)["dashboard"], color_scheme="dark")
    expect(page.locator(".node.cut")).to_have_count(1)
    found = page.evaluate(CLASHES)
    assert found["names"] >= least_names and not found["overlaps"] and not found["scrolls"]

    def brightness():
        return sum(map(int, re.findall(r"\d+", page.evaluate("getComputedStyle(document.body).backgroundColor"))))

    dark = brightness()
    page.click("#theme")
    assert dark < 150 < 600 < brightness()

    node = page.locator(".node.cut").get_attribute("data-node")
    x, y = middle(page, "node", node)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 40, y - 20, steps=2)
    page.mouse.up()
    assert middle(page, "node", node) == pytest.approx((x + 40, y - 20), abs=1)
    expect(page.locator("#log")).to_be_visible()  # a drag is no click

    first = page.locator(".node").first
    place = first.get_attribute("transform")
    page.mouse.wheel(0, -400)
    expect(first).not_to_have_attribute("transform", place)
    assert middle(page, "node", node) == pytest.approx((x + 40, y - 20), abs=3)  # it zooms on the pointer
    page.click("#zoom-fit")
    assert middle(page, "node", node) == pytest.approx((x, y), abs=1)


@pytest.mark.slow
def test_on_a_large_map_only_what_stands_out_has_an_element_and_all_can_be_reached(start, cli, visit):
    cli("run", "gabriel/500/0", "--scheme", "none", "--virtual", "--cut", "R113:R433", "--log", "run.jsonl")
    page = visit(start("dashboard", "--log", "run.jsonl", "--port", 0)["dashboard"])
    expect_down(page, "R113-R433")
    places = {}
    for kind, id in (("node", "R234"), ("link", "R113-R234"), ("node", "R113")):
        page.fill("#find", f"{kind} {id.replace('-', ':')}")
        page.press("#find", "Enter")
        expect(page.locator(":focus")).to_have_attribute(f"data-{kind}", id)
        places[kind, id] = middle(page, kind, id)
    for _ in range(9):
        page.keyboard.press("PageDown")
    assert page.locator(".map .node, .map .link").count() <= 4

    for (kind, id), place in places.items():
        page.mouse.move(*place)
        expect(item(page, kind, id)).to_be_attached()
        page.mouse.click(*place)
        expect(page.locator(".map .picked")).to_have_attribute(f"data-{kind}", id)


@pytest.mark.slow
def test_one_fibre_and_a_disc_are_cut_and_repaired_under_real_optics_in_fibre(start, cli, visit):
    lab = ["cost239", "--demands", "mesh", "--optics", "estimate", "--mode", "200G", "--control-network", "in-fibre"]
    page = visit(start("up", *lab, "--dashboard", 0)["dashboard"])
    page.click("[data-mode=fibre]")
    (x, y), (paris_x, paris_y) = middle(page, "link", "London-Paris"), middle(page, "node", "Paris")
    near_paris = (2 * x + paris_x) / 3, (2 * y + paris_y) / 3
    page.mouse.click(*near_paris)
    expect_step(page, "Cut fibre:Paris:London")
    expect(item(page, "link", "London-Paris")).to_have_attribute("aria-label", re.compile("cut from Paris$"))
    run = cli("run", *lab, "--virtual", "--cut", "fibre:Paris:London")
    expect_counts(page, run)
    expect(page.locator("#phases li").last).to_have_attribute("title", f"{run['phases']['switching']:g} ms")
    expect(page.locator('[data-count="margin_db"]')).to_have_text(f"{run['margin_db']:.1f} dB")
    expect(page.locator(".map .regenerator.used").first).to_be_attached()
    page.click("#tab-connections")
    expect(page.locator("#connection-list .margin")).to_have_count(run["connections"])

    click(page, "link", "London-Paris", button="right")
    page.get_by_role("button", name="Repair it").click()
    expect_step(page, "Repair fibre:Paris:London")
    expect(page.locator(".map .severed")).to_have_count(0)

    page.click("[data-mode=disc]")
    x, y = middle(page, "node", "Copenhagen")
    page.mouse.move(x, y + 5)
    page.mouse.down()
    page.mouse.move(x + 30, y + 5, steps=2)
    expect(page.locator(".map .size")).to_contain_text("km: 4 links")
    page.mouse.up()
    expect_step(page, re.compile(r"^Cut disc:12\.\d+,55\.\d+,\d"))
    expect(page.locator(".link.down")).to_have_count(4)
    expect(item(page, "node", "Copenhagen")).to_have_attribute("aria-label", re.compile("cut off from the controller"))
    page.click("[data-disc]")
    expect_down(page)


@pytest.mark.slow
def test_a_link_follows_its_drawn_route_and_losses_are_told_apart(start, visit, tmp_path):
    places = {"A": (0, 50), "B": (4, 50), "C": (2, 48), "D": (2, 46)}
    links = [{"a": a, "b": b} for a, b in ("AB", "BC", "CA", "CD")]
    links[0] |= {"id": "coast", "course": [[0, 50], [0, 52], [4, 52], [4, 50]]}
    nodes = [{"id": id, "lon": lon, "lat": lat} for id, (lon, lat) in places.items()]
    (tmp_path / "drawn.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    page = visit(start("up", "drawn.json", "--scheme", "none", "--dashboard", 0)["dashboard"])
    top, a, c = (middle(page, *what)[1] for what in (("link", "coast"), ("node", "A"), ("node", "C")))
    assert a - top == pytest.approx(c - a, abs=2) and top > page.locator(".map").bounding_box()["y"]
    click(page, "node", "D")
    expect(page.locator("#headline")).to_contain_text("1 lost. The cuts split the network")
    click(page, "link", "coast")
    expect(page.locator("#headline")).to_contain_text("2 lost, of which 1 avoidable.")


def go_to(page, ms):
    page.keyboard.press("t")
    page.keyboard.type(f"{ms}\n")
    page.locator("#now").blur()


@pytest.mark.slow
def test_two_cuts_with_a_gap_are_drawn_as_bars_and_the_replay_stops_at_any_instant(start, cli, visit, tmp_path):
    (tmp_path / "ring.csv").write_text("a,b,km\nA,B,200\nB,C,200\nC,D,200\nD,A,200\nA,C,200\n")
    lab = ["ring.csv", "--wait-to-restore-ms", 300_000]
    page = visit(start("up", *lab, "--dashboard", 0)["dashboard"])
    page.click("[data-mode=twice]")
    page.fill("#gap", "20")
    click(page, "link", "A-B")
    click(page, "link", "C-D")
    expect_step(page, "Play cut A:B, cut C:D")
    run = cli("run", *lab, "--virtual", "--cut", "A:B", "--cut", "C:D", "--gap-ms", 20)
    expect(page.locator("#headline")).to_contain_text(f"Longest outage: {run['outage_ms']:.1f}")
    expect(page.locator("#outages .outage")).to_have_count(len(run["outages"]))
    marks = page.locator('#marks [data-action="cut"]')
    expect(marks).to_have_count(2)
    later = next(outage for outage in run["outages"] if outage["from_ms"] == 20)
    bar = page.locator("#outages li", has_text=later["connection"]).locator(".outage").bounding_box()
    assert bar["x"] == pytest.approx(marks.last.bounding_box()["x"], abs=1)

    go_to(page, 11.234)
    expect_down(page, "A-B")
    expect(page.locator(".tally")).to_have_text("1 dark")
    expect(page.locator('.map .message[data-plane="inband"]')).to_have_count(1)
    page.locator("#time").press("ArrowRight")
    expect(page.locator("#now")).to_have_value("11.6")  # the set-up arrives
    page.mouse.click(bar["x"] + 3, bar["y"] + 3)
    expect_down(page, "A-B", "C-D")
    expect(page.locator(".tally")).to_have_text("2 dark")
    go_to(page, round(max(outage["to_ms"] for outage in run["outages"]) - 0.001, 3))
    expect(page.locator(".tally")).to_contain_text("dark")
    page.keyboard.press(".")
    expect(page.locator(".tally")).to_have_text("All lit")

    page.click("[data-mode=cut]")
    click(page, "node", "D")
    expect(page.locator("#outages .unended").first).to_be_visible()
    page.click("#repair-all")
    expect(page.locator("#scale")).to_contain_text("5.0 min")
    expect(page.locator("#outages .earlier").first).to_be_visible()
    page.click("#play")  # the wait passes in a moment
    expect(page.locator("#play")).to_have_text("Pause")
    expect(page.locator("#play")).to_have_text("Replay")


@pytest.mark.slow
def test_hundreds_of_outages_fit_a_phone_and_the_log_follows_to_a_late_instant(start, cli, visit):
    design = ["cost239", "--scheme", "shared-path", "--demands", "random:500", "--optics", "ideal"]
    run = cli("run", *design, "--virtual", "--cut", "node:Paris", "--log", "run.jsonl")
    page = visit(start("dashboard", "--log", "run.jsonl", "--port", 0)["dashboard"])
    page.set_viewport_size({"width": 390, "height": 844})
    rows = page.locator("#outages li")
    expect(rows).to_have_count(5)
    expect(rows.first).to_have_text(f"{run['lost']} alikestill dark")
    expect(rows.nth(1)).to_contain_text(f"{run['outage_ms']:.1f} ms")
    expect(rows.last).to_contain_text("others")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    go_to(page, run["outage_ms"])
    expect(page.locator(".tally")).to_have_text(f"{run['lost']} dark")
    expect(page.locator("#lines")).to_contain_text("earlier lines")
    expect(page.locator("#lines .now").last).to_contain_text("switch")


@pytest.mark.slow
def test_the_controller_is_shown_offline_only_while_it_is(start, cli, visit, tmp_path):
    steps = "[{cut: London:Paris}, {stop: controller, after_ms: 10}]"
    (tmp_path / "s.yaml").write_text(f"network: cost239\nsteps: {steps}\n")
    cli("scenario", "s.yaml", "--virtual", "--log", "run.jsonl")
    page = visit(start("dashboard", "--log", "run.jsonl", "--port", 0)["dashboard"])
    expect(page.locator(".controller")).to_have_text("Controller (offline)")
    go_to(page, 9)
    expect(page.locator(".controller")).to_have_text("Controller")


@pytest.mark.slow
def test_the_times_of_a_long_wait_to_restore_fit_the_page(start, cli, visit):
    cut = ["--cut", "London:Paris", "--repair", "--wait-to-restore-ms", 300_000]
    cli("run", "cost239", "--virtual", *cut, "--log", "run.jsonl")
    page = visit(start("dashboard", "--log", "run.jsonl", "--port", 0)["dashboard"])
    page.select_option("#steps", label="Repair London:Paris")
    expect(page.locator("#counts dd").last).to_have_text("5.0min")
    expect(page.locator("#end")).to_contain_text("300,")
    for part in ("#end", "#counts"):
        assert page.locator(part).evaluate("(part) => part.scrollWidth <= part.clientWidth")
    assert len({plane.bounding_box()["x"] for plane in page.locator("#lines .plane").all()}) == 1
