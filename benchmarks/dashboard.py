"""What a frame of the dashboard costs, on 500 nodes against 11. Run: python benchmarks/dashboard.py

It needs Playwright and Chromium. Each page shows a saved log in which a node is cut. The figure is the CPU time of
the page's main thread, so other work on the machine does not count. At 60 frames a second, a frame has 16.7 ms.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from backhoe.formats import load_network

BASELINE, LARGE = "cost239", "gabriel/500/0"
SMOOTH_ENOUGH = 4.0  # for 45 times the nodes: the dearest gesture on the large network, over that on the baseline
FRAMES = 60
BACKHOE = [sys.executable, "-m", "backhoe"]

# Each frame sends the map one event, as a hand on the mouse would.
GESTURE = """async ([gesture, frames]) => {
  const map = document.querySelector(".map");
  const links = [...map.querySelectorAll(".link")];
  const at = { bubbles: true, cancelable: true, clientX: 400, clientY: 350, shiftKey: true };
  const acts = {
    hover: (n) => links[(7 * n) % links.length].dispatchEvent(new PointerEvent("pointermove", at)),
    pan: (n) => map.dispatchEvent(new KeyboardEvent("keydown", { ...at, key: n % 2 ? "ArrowLeft" : "ArrowRight" })),
    zoom: (n) => map.dispatchEvent(new WheelEvent("wheel", { ...at, deltaY: n < frames / 2 ? -20 : 20 })),
    replay: () => document.getElementById("play").textContent === "Pause" || document.getElementById("play").click(),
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


def frame_costs(browser: Browser, network: str, folder: Path) -> dict[str, float]:
    adjacent, log = load_network(network).adjacent, str(folder / "run.jsonl")
    busiest = max(adjacent, key=lambda node: len(adjacent[node]))
    run = ["run", network, "--scheme", "method2", "--virtual", "--cut", f"node:{busiest}", "--log", log, "--json"]
    subprocess.run([*BACKHOE, *run], check=True, stdout=subprocess.DEVNULL)
    with subprocess.Popen(
        [*BACKHOE, "dashboard", "--log", log, "--port", "0", "--json"], stdout=subprocess.PIPE
    ) as server:
        try:
            assert server.stdout
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.goto(json.loads(server.stdout.readline())["dashboard"])
            page.wait_for_selector(".map .break")
            costs = {gesture: frame_ms(page, gesture, FRAMES) for gesture in ("hover", "pan", "zoom")}
            costs["settle"] = frame_ms(page, "settle", 7)  # the one frame after a pan or a zoom
            costs["replay"] = frame_ms(page, "replay", FRAMES)
            page.close()
            return costs
        finally:
            server.terminate()


def main() -> int:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        small, large = (frame_costs(browser, network, Path(folder)) for network in (BASELINE, LARGE))
    print(f"{'CPU ms a frame':<16}{BASELINE:>10}{LARGE:>15}{'ratio':>8}")
    for gesture in small:
        print(f"{gesture:<16}{small[gesture]:>10.1f}{large[gesture]:>15.1f}{large[gesture] / small[gesture]:>8.2f}")
    del small["settle"], large["settle"]
    return int(max(large.values()) > SMOOTH_ENOUGH * max(small.values()))


if __name__ == "__main__":
    sys.exit(main())
