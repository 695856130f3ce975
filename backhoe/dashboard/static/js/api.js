// Talks to the dashboard's server.

export async function ask(what, query = {}, options = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined);
  const response = await fetch(`api/${what}?${new URLSearchParams(given)}`, options);
  if (response.ok) return response.json();
  const said = await response.json().catch(() => ({}));
  throw Object.assign(
    new Error(said.error ?? `the dashboard answered ${response.status}.`),
    { status: response.status },
  );
}

export function tell(what, body) {
  return ask(what, {}, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls `heard` with the whole state whenever it changes, and with null while the server is away. */
export async function follow(heard) {
  let revision = null;
  let request = null;
  // A browser opens only six connections to one server, so a hidden tab must not hold one.
  document.addEventListener("visibilitychange", () => document.hidden && revision && request.abort());
  for (;;) {
    while (document.hidden && revision) await pause(200);
    request = new AbortController();
    let state;
    try {
      const signal = AbortSignal.any([request.signal, AbortSignal.timeout(45000)]);
      state = await ask("state", { after: revision }, { signal });
    } catch (error) {
      if (error.name === "AbortError") continue;
      if (error.status === 401) location.reload(); // a new token: the server has a page that asks for it
      revision = null;
      heard(null);
      await pause(1000);
      continue;
    }
    if (state.revision !== revision) heard(state);
    revision = state.revision;
    await pause(40);
  }
}
