// The map by keyboard. It is one stop for Tab; inside it the arrows go to the nearest item in their direction.

const WAYS = new Map([
  ["ArrowLeft", [-1, 0]],
  ["ArrowRight", [1, 0]],
  ["ArrowUp", [0, -1]],
  ["ArrowDown", [0, 1]],
]);

export function keyboard(pane) {
  pane.frame.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { items } = pane.base;
    const here = pane.base.itemOf(event);
    const way = WAYS.get(event.key);
    const turn = { PageDown: 1, PageUp: -1 }[event.key];
    if (way && event.shiftKey) pane.camera.pan(-80 * way[0], -80 * way[1]);
    else if (way) pane.reveal(nearest(pane, items, here, way) ?? here, true);
    else if (turn) pane.reveal(items.at(here ? (items.indexOf(here) + turn) % items.length : Math.min(turn, 0)), true);
    else if (here && (event.key === "Enter" || event.key === " ")) event.repeat || pane.act(here, event.shiftKey);
    else if (here && event.key.toLowerCase() === "i") pane.act(here, true);
    else return;
    event.preventDefault();
  });
}

function nearest(pane, items, here, [dx, dy]) {
  pane.camera.catchUp();
  const { geometry } = pane;
  const from = here ? geometry.centre(here) : { x: geometry.size.width / 2, y: geometry.size.height / 2 };
  let best = null;
  for (const item of items) {
    const { x, y } = geometry.centre(item);
    const ahead = (x - from.x) * dx + (y - from.y) * dy;
    const cost = Math.abs(ahead) + 2.5 * Math.abs((x - from.x) * dy - (y - from.y) * dx);
    if ((ahead > 0.5 || !here) && (!best || cost < best.cost)) best = { item, cost };
  }
  return best?.item;
}
