// Pan and zoom. During a gesture the drawing moves as one picture; it is laid out afresh once the gesture rests.

const REST_MS = 120;
const DRAG_PIXELS = 5;
const MOST_STRETCH = 1.45; // to fill the frame: room between the nodes matters more than true shape
const MOST_STRETCH_OF_LAND = 1.15; // but a coast has to be known again
const ZOOM_RANGE = [0.5, 200];

export class Camera {
  #view = { scale: 1, x: 0, y: 0 };
  #drawn = this.#view;
  #fitted = null; // the view that shows it all
  #stretch = 1;
  #timer = null;
  #pointers = new Map();
  dragged = false; // the last press was a drag, and so not a click

  /** `pans` says whether a press may begin a drag of the map. */
  constructor(frame, sheet, network, redraw, pans) {
    Object.assign(this, { frame, sheet, redraw, pans });
    this.mostStretch = network.land ? MOST_STRETCH_OF_LAND : MOST_STRETCH;
    const courses = [...network.links.values()].flatMap((link) => (link.drawn ? link.line : []));
    const points = [...[...network.nodes.values()].map(({ x, y }) => [x, y]), ...courses];
    const extreme = (pick) => [0, 1].map((axis) => points.reduce((most, point) => pick(most, point[axis]), 0));
    this.corner = extreme(Math.min);
    this.extent = extreme(Math.max).map((most, axis) => most - this.corner[axis]);
    frame.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    frame.addEventListener("pointerdown", (event) => this.#press(event));
    frame.addEventListener("pointermove", (event) => this.#move(event));
    for (const end of ["pointerup", "pointercancel"]) frame.addEventListener(end, (event) => this.#release(event));
  }

  get size() {
    return { width: this.frame.clientWidth, height: this.frame.clientHeight };
  }

  /** Where a point of the page is on the sheet. */
  place({ x, y }) {
    const drawn = this.#drawn;
    return { x: drawn.x + drawn.scale * x, y: drawn.y - drawn.scale * this.#stretch * y };
  }

  /** The point of the page that is at this place in the frame. */
  pageAt({ x, y }) {
    const view = this.#view;
    return { x: (x - view.x) / view.scale, y: (view.y - y) / (view.scale * this.#stretch) };
  }

  fit() {
    const { width, height } = this.size;
    const [across, up] = this.extent;
    const room = [width - Math.min(150, width / 4.5), height - 52].map((pixels) => Math.max(40, pixels));
    const [wide, tall] = [room[0] / (across || 1e-3), room[1] / (up || 1e-3)];
    this.#stretch = Math.max(1 / this.mostStretch, Math.min(this.mostStretch, tall / wide));
    const scale = Math.min(wide, tall / this.#stretch);
    this.#view = this.#fitted = {
      scale,
      x: (width - scale * across) / 2 - scale * this.corner[0],
      y: (height + scale * this.#stretch * up) / 2 - 2 + scale * this.#stretch * this.corner[1],
    };
    this.rest();
  }

  /** The frame has a new size. A view that the user has chosen is kept. */
  resized() {
    if (this.#view === this.#fitted || !this.#fitted) this.fit();
    else this.rest();
  }

  zoom(factor, at = { x: this.size.width / 2, y: this.size.height / 2 }) {
    const { scale, x, y } = this.#view;
    const [least, most] = ZOOM_RANGE.map((times) => times * this.#fitted.scale);
    factor = Math.max(least, Math.min(most, scale * factor)) / scale;
    this.#go({ scale: scale * factor, x: at.x + (x - at.x) * factor, y: at.y + (y - at.y) * factor });
  }

  pan(dx, dy) {
    const { scale, x, y } = this.#view;
    this.#go({ scale, x: x + dx, y: y + dy });
  }

  /** Bring a point of the sheet into view, if it is not. */
  reveal({ x, y }) {
    const { width, height } = this.size;
    if (x > 10 && x < width - 10 && y > 10 && y < height - 10) return;
    this.pan(width / 2 - x, height / 2 - y);
    this.rest();
  }

  /** Lay the drawing out for the present view. */
  rest() {
    clearTimeout(this.#timer);
    this.#drawn = this.#view;
    this.sheet.style.transform = "";
    this.redraw();
  }

  /** Finish a move that is still waiting to be laid out. */
  catchUp() {
    if (this.#drawn !== this.#view) this.rest();
  }

  #go(view) {
    this.#view = view;
    const factor = view.scale / this.#drawn.scale;
    const [dx, dy] = ["x", "y"].map((axis) => view[axis] - factor * this.#drawn[axis]);
    this.sheet.style.transformOrigin = "0 0";
    this.sheet.style.transform = `translate(${dx}px, ${dy}px) scale(${factor})`;
    clearTimeout(this.#timer);
    if (!this.#pointers.size) this.#timer = setTimeout(() => this.rest(), REST_MS);
  }

  /** Where an event is in the frame. */
  within({ clientX, clientY }) {
    const { left, top } = this.frame.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  /** Where an event is on the sheet, which may be in the middle of a gesture. */
  onSheet(event) {
    return this.place(this.pageAt(this.within(event)));
  }

  #wheel(event) {
    event.preventDefault();
    this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002)), this.within(event));
  }

  #press(event) {
    if (event.button !== 0) return;
    this.dragged = false;
    if (!this.pans(event)) return;
    this.#pointers.set(event.pointerId, this.within(event));
    this.dragged = this.#pointers.size > 1;
  }

  #move(event) {
    const [was, now] = [this.#pointers.get(event.pointerId), this.within(event)];
    if (was && !event.buttons) return this.#release(event); // it was let go outside the frame
    if (!was || (!this.dragged && Math.hypot(now.x - was.x, now.y - was.y) < DRAG_PIXELS)) return;
    this.dragged = true;
    this.frame.classList.add("dragging");
    this.frame.setPointerCapture(event.pointerId);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
    if (other) this.zoom(apart(now) / apart(was), other);
    else this.pan(now.x - was.x, now.y - was.y);
    this.#pointers.set(event.pointerId, now);
  }

  #release(event) {
    this.#pointers.delete(event.pointerId);
    if (this.#pointers.size) return;
    this.frame.classList.remove("dragging");
    this.catchUp();
  }
}
