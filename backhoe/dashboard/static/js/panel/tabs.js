// Shows one of the side panel's tabs.

import { byId, set } from "../dom.js";

export function tabs(store) {
  const buttons = [...byId("tabs").children];
  const nameOf = (button) => button.getAttribute("aria-controls");
  for (const [at, button] of buttons.entries()) {
    button.onclick = () => store.choose({ tab: nameOf(button) });
    button.onkeydown = (event) => {
      const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const next = way && buttons.at((at + way) % buttons.length);
      next?.focus();
      next?.click();
    };
  }
  const show = () => {
    for (const button of buttons) {
      const chosen = nameOf(button) === store.tab;
      set(button, { "aria-selected": chosen, tabindex: chosen ? 0 : -1 });
      byId(nameOf(button)).hidden = !chosen;
    }
  };
  store.addEventListener("change", show);
  show();
}
