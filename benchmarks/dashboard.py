"""What a frame of the dashboard costs, on 500 nodes with 2,000 connections against 11 nodes with 26.

Run: python benchmarks/dashboard.py [SCHEME]. It needs Playwright and Chromium. Each page shows a saved log in which the
busiest link is cut. The figure is the CPU time of the page's main thread. At 60 frames a second, a frame has 16.7 ms.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from backhoe.lab.design import Design

BASELINE, LARGE = ("cost239", "links"), ("gabriel/500/0", "random:2000")
SMOOTH_ENOUGH = 4.0  # for 45 times the nodes: large over baseline, for the dearest gesture and for settling
FRAMES = 60
BACKHOE = [sys.executable, "-m", "backhoe"]

# Each frame sends the map one event, as a hand on the mouse would.
GESTURE = """async ([gesture, frames]) => {
  const map = document.querySelector(".map");
  const links = [...map.querySelectorAll(".fibre")].filter((path) => path.getTotalLength());
  const onLink = (n) => {
    const path = links[(7 * n) % links.length];
    const { x, y } = path.getPointAtLength(((n * 0.618) % 1) * path.getTotalLength()).matrixTransform(toScreen);
    return [document.elementFromPoint(x, y), new PointerEvent("pointermove", { ...at, clientX: x, clientY: y })];
  };
  const at = { bubbles: true, cancelable: true, clientX: 400, clientY: 350, shiftKey: true };
  const toScreen = links[0].getScreenCTM();
  const moves = gesture === "hover" && Array.from({ length: frames }, (_, n) => onLink(n));
  const acts = {
    hover: (n) => moves[n][0].dispatchEvent(moves[n][1]),
    pan: (n) => map.dispatchEvent(new KeyboardEvent("keydown", { ...at, key: n % 2 ? "ArrowLeft" : "ArrowRight" })),
    zoom: (n) => map.dispatchEvent(new WheelEvent("wheel", { ...at, deltaY: n < frames / 2 ? -20 : 20 })),
    replay: (n) => {
      const slider = document.getElementById("time");
      slider.value = (slider.max * n) / frames; // so that the frames are spread over the whole of it
      slider.dispatchEvent(new Event("input"));
    },
    settle: (n) => {
      document.getElementById(n % 2 ? "zoom-in" : "zoom-fit").click();
      map.dispatchEvent(new PointerEvent("pointerup"));
    },
  };
  // On a busy machine frames come late, and the map would take each gap for the end of the gesture.
  const later = window.setTimeout;
  window.setTimeout = () => 0;
  for (let n = 0; n < frames; n++) {
    acts[gesture](n);
    await new Promise(requestAnimationFrame);
  }
  window.setTimeout = later;
  map.dispatchEvent(new PointerEvent("pointerleave"));
}"""


def frame_ms(page: Page, gesture: str, frames: int) -> float:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return float(next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration"))

    before = spent()
    page.evaluate(GESTURE, [gesture, frames])
    return 1000 * (spent() - before) / frames


def write_log(network: str, demands: str, scheme: str, log: Path) -> None:
    """Cut the link that carries the most, and repair it."""
    busiest = Design(network, "none", demands=demands).plan().working.most_common(1)[0][0].link
    run = ["run", network, "--scheme", scheme, "--demands", demands, "--virtual", "--cut", f"link:{busiest}"]
    subprocess.run([*BACKHOE, *run, "--repair", "--log", log, "--json"], check=True, stdout=subprocess.DEVNULL)


def frame_costs(browser: Browser, log: Path) -> dict[str, float]:
    command = [*BACKHOE, "dashboard", "--log", str(log), "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=log.parent) as server:
        try:
            assert server.stdout
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.set_default_timeout(120_000)
            page.goto(json.loads(server.stdout.readline())["dashboard"])
            page.wait_for_selector(".map .break")
            costs = {gesture: frame_ms(page, gesture, FRAMES) for gesture in ("hover", "pan", "zoom")}
            costs["settle"] = frame_ms(page, "settle", 21)  # the one frame after a pan or a zoom
            costs["replay"] = frame_ms(page, "replay", FRAMES)
            page.close()
            return costs
        finally:
            server.terminate()


def main(scheme: str = "method2") -> int:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        log, costs = Path(folder, "run.jsonl"), []
        for network, demands in (BASELINE, LARGE):
            write_log(network, demands, scheme, log)
            costs.append(frame_costs(browser, log))
    small, large = costs
    print(f"{'CPU ms a frame':<16}{BASELINE[0]:>10}{LARGE[0]:>15}{'ratio':>8}")
    for gesture in small:
        print(f"{gesture:<16}{small[gesture]:>10.1f}{large[gesture]:>15.1f}{large[gesture] / small[gesture]:>8.2f}")
    settles = large.pop("settle") <= SMOOTH_ENOUGH * small.pop("settle")
    return int(not settles or max(large.values()) > SMOOTH_ENOUGH * max(small.values()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
