// Adds hover and zoom, by pointer and by keyboard, to the figures that the server drew.
(() => {
  "use strict";

  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const percent = (share) => `${100 * share}%`;

  function format(value, digits) {
    if (value === null) return "n/a";
    const plain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e12);
    const options = { maximumSignificantDigits: digits, notation: plain ? "standard" : "scientific" };
    return (value || 0).toLocaleString("en-US", options).toLowerCase().replaceAll("-", "−");
  }

  function add(parent, tag, attributes = {}, text = "") {
    const made = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return parent.appendChild(made);
  }

  class Chart {
    constructor(element) {
      Object.assign(this, JSON.parse(element.dataset.chart));
      this.plot = element.querySelector(".bw-plot");
      this.view = element.querySelector(".bw-view");
      const { width, height } = this.view.viewBox.baseVal;
      this.box = { width, height };
      this.axes = [".bw-x", ".bw-y"].map((name) => element.querySelector(name));
      this.drawnTicks = this.axes.map((axis) => [...axis.children]);
      for (const part of ["cursor", "selection", "tip"]) {
        this[part] = add(this.plot, "div", { class: `bw-${part}`, hidden: "" });
      }
      this.tip.setAttribute("role", "status");
      this.plot.tabIndex = 0;
      this.plot.setAttribute("role", "application");
      const title = element.querySelector("b").textContent;
      this.plot.setAttribute("aria-label", `${title}. Arrow keys read values; plus and minus zoom.`);
    }

    shareAt(event) {
      const { left, width } = this.plot.getBoundingClientRect();
      return clamp((event.clientX - left) / width, 0, 1);
    }

    showReadings(row, x, label, share) {
      const at = this.steps.length ? this.steps.findLastIndex((start) => start <= x) : row;
      this.tip.replaceChildren();
      add(this.tip, "b", {}, label);
      for (const [name, values] of this.readings) {
        const line = add(this.tip, "div");
        add(line, "span", {}, name);
        add(line, "span", {}, format(values[at], this.steps.length ? 6 : 4));
      }
      const [room, width] = [this.plot.clientWidth, this.tip.offsetWidth];
      const left = share * room + (share > 0.5 ? -width - 10 : 10);
      this.tip.style.left = `${clamp(left, 0, room - width)}px`;
    }

    // The values of the rows in view, so that a spike outside them no longer flattens them.
    rangeOf(first, last) {
      const values = this.readings.flatMap(([, all]) => all.slice(first, last + 1));
      if (this.threshold !== null) values.push(0, this.threshold);
      const known = values.filter((value) => value !== null);
      const [low, high] = [Math.min(...known), Math.max(...known)];
      if (this.steps.length || !(high > low)) return this.range;
      return [low && low - 0.06 * (high - low), high + 0.06 * (high - low)];
    }

    show([left, right], [low, high]) {
      const unit = this.box.height / (this.range[1] - this.range[0]);
      const view = [left, (this.range[1] - high) * unit, right - left, (high - low) * unit];
      this.view.setAttribute("viewBox", view.join(" "));
      this.axes.forEach((axis, which) => axis.replaceChildren(...this.drawnTicks[which]));
      for (const flag of this.plot.querySelectorAll(".bw-flag")) {
        const share = (flag.dataset.x - left) / (right - left);
        flag.setAttribute("x", percent(share));
        flag.style.display = share < 0 || share > 1 ? "none" : "";
      }
      if (low !== this.range[0] || high !== this.range[1]) this.labelValues(low, high);
    }

    labelValues(low, high) {
      const least = (high - low) / 6;
      const decade = 10 ** Math.floor(Math.log10(least));
      const step = decade * [1, 2, 5, 10].find((times) => times * decade >= least);
      this.axes[1].replaceChildren();
      for (let count = Math.ceil(low / step); count * step <= high; count++) {
        const y = percent((high - count * step) / (high - low));
        add(this.axes[1], "line", { x2: "100%", y1: y, y2: y });
        add(this.axes[1], "text", { x: -8, y, dy: ".35em" }, format(count * step, 6));
      }
    }

    labelTimes(figure) {
      const room = 8 * figure.labels[0].length + 70;
      const count = clamp(Math.floor(this.plot.clientWidth / room), 1, 6);
      const shares = Array.from({ length: count }, (_, slot) => (slot + 0.5) / count);
      this.axes[0].replaceChildren();
      for (const row of new Set(shares.map((share) => figure.rowAt(share)))) {
        const place = { x: percent(figure.shareOf(row)), y: "100%", dy: "1.6em" };
        add(this.axes[0], "text", place, figure.labels[row]);
      }
    }
  }

  class Figure {
    constructor(element) {
      Object.assign(this, JSON.parse(element.dataset.times), { element });
      this.charts = [...element.querySelectorAll(".bw-chart")].map((chart) => new Chart(chart));
      this.hint = add(element.querySelector(".bw-foot"), "span", { class: "bw-hint" });
      this.last = this.row = this.x.length - 1;
      this.charts.forEach((chart) => this.listen(chart));
      this.reset();
    }

    shareOf(row) {
      return (this.x[row] - this.span[0]) / (this.span[1] - this.span[0]);
    }

    rowAt(share) {
      const wanted = this.span[0] + share * (this.span[1] - this.span[0]);
      const after = this.x.findIndex((x) => x >= wanted);
      if (after <= 0) return after ? this.last : 0;
      return this.x[after] - wanted < wanted - this.x[after - 1] ? after : after - 1;
    }

    point(active, row) {
      this.row = clamp(row, ...this.rows);
      const share = this.shareOf(this.row);
      for (const chart of this.charts) {
        chart.cursor.hidden = !active;
        chart.cursor.style.left = percent(share);
        chart.tip.hidden = chart !== active;
      }
      active?.showReadings(this.row, this.x[this.row], this.labels[this.row], share);
    }

    reset() {
      this.rows = [0, this.last];
      this.span = [0, this.charts[0].box.width];
      this.charts.forEach((chart) => chart.show(this.span, chart.range));
      this.element.classList.remove("bw-zoomed");
      this.hint.textContent = "Drag across a chart to zoom";
    }

    zoom(from, to) {
      const [first, last] = [Math.max(from, 0), Math.min(to, this.last)];
      if (first === 0 && last === this.last) return this.reset();
      if (last - first < 2 || this.x[first] === this.x[last]) return;
      this.rows = [first, last];
      this.span = [this.x[first], this.x[last]];
      for (const chart of this.charts) {
        chart.show(this.span, chart.rangeOf(first, last));
        chart.labelTimes(this);
      }
      this.element.classList.add("bw-zoomed");
      this.hint.textContent = `${this.labels[first]} to ${this.labels[last]} · `;
      add(this.hint, "button", { type: "button" }, "Reset zoom").onclick = () => this.reset();
    }

    listen(chart) {
      let start = null;
      const endDrag = () => {
        start = null;
        chart.selection.hidden = true;
      };
      const move = (event) => {
        const share = chart.shareAt(event);
        this.point(chart, this.rowAt(share));
        if (start === null) return;
        chart.selection.hidden = false;
        chart.selection.style.left = percent(Math.min(start, share));
        chart.selection.style.width = percent(Math.abs(share - start));
      };
      const handlers = {
        pointerdown: (event) => {
          if (event.button) return;
          start = chart.shareAt(event);
          chart.plot.setPointerCapture(event.pointerId);
          move(event);
        },
        pointermove: move,
        pointerup: (event) => {
          const share = chart.shareAt(event);
          if (start !== null && Math.abs(share - start) * chart.plot.clientWidth > 10) {
            this.zoom(this.rowAt(Math.min(start, share)), this.rowAt(Math.max(start, share)));
            this.point(null, this.row);
          }
          endDrag();
        },
        pointercancel: () => {
          endDrag();
          this.point(null, this.row);
        },
        // A finger leaves as soon as it lifts, and the reading should outlast the tap.
        pointerleave: (event) => event.pointerType === "touch" || this.point(null, this.row),
        blur: () => this.point(null, this.row),
        dblclick: () => this.reset(),
        keydown: (event) => this.press(chart, event),
      };
      for (const [name, handler] of Object.entries(handlers)) {
        chart.plot.addEventListener(name, handler);
      }
    }

    press(chart, event) {
      const rows = this.rows[1] - this.rows[0];
      const stride = event.shiftKey ? Math.ceil(rows / 20) : 1;
      const around = (reach) => this.zoom(this.row - reach, this.row + reach);
      const action = {
        ArrowLeft: () => (this.row -= stride),
        ArrowRight: () => (this.row += stride),
        Home: () => (this.row = 0),
        End: () => (this.row = this.last),
        "+": () => around(Math.ceil(rows / 4)),
        "-": () => around(2 * rows),
        Escape: () => this.reset(),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
      this.point(chart, this.row);
    }
  }

  // A notebook runs this script once for each figure, and a page again when it has refreshed.
  function enliven() {
    for (const element of document.querySelectorAll(".bw-figure")) {
      if (!element.querySelector(".bw-hint")) new Figure(element);
    }
  }
  enliven();
  document.addEventListener("betawatch:refreshed", enliven);
})();
