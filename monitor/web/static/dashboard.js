// Keeps a page current while nobody is working in it, and remembers the name typed into forms.
(() => {
  "use strict";

  const REFRESH_MS = 10_000;
  const IN_USE =
    ":popover-open, details[open], .bw-zoomed, .bw-tip:not([hidden]), #main :focus-visible, select:focus";

  const offline = document.getElementById("offline");
  const usual = (field) => field.defaultValue ?? field.querySelector("[selected]")?.value ?? "";
  const edited = (field) => field.value !== usual(field);
  const busy = () =>
    document.hidden ||
    document.querySelector(IN_USE) ||
    !getSelection().isCollapsed ||
    [...document.querySelectorAll("textarea, [type=search], .filters select")].some(edited);

  async function refresh() {
    try {
      if (busy()) return;
      const response = await fetch(location.href, { signal: AbortSignal.timeout(3 * REFRESH_MS) });
      const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
      const usable = response.ok && fresh.getElementById("offline");
      offline.hidden = Boolean(usable);
      if (!usable || busy()) return;
      for (const id of ["tabs", "main"]) {
        document.getElementById(id).replaceWith(fresh.getElementById(id));
      }
      document.getElementById("done")?.remove();
      document.dispatchEvent(new Event("betawatch:refreshed"));
    } catch {
      offline.hidden = false;
    } finally {
      setTimeout(refresh, REFRESH_MS);
    }
  }

  if (offline) setTimeout(refresh, REFRESH_MS);

  // A reload or a bookmark should not confirm the action again.
  const address = new URL(location);
  if (address.searchParams.has("done")) {
    address.searchParams.delete("done");
    address.searchParams.delete("skipped");
    history.replaceState(null, "", address);
  }

  const nameField = (event) => event.target.querySelector("[name=name]");
  document.addEventListener("submit", (event) => {
    if (nameField(event)) localStorage.setItem("betawatch-name", nameField(event).value);
  });
  const recall = (event) => {
    if (nameField(event)) nameField(event).value ||= localStorage.getItem("betawatch-name") ?? "";
  };
  document.addEventListener("beforetoggle", recall, { capture: true });
})();
